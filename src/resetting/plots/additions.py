"""What the keys of `figure` add to the curves: marks, the steady state, and an inset."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from pandas import DataFrame
from pandas.api.types import is_numeric_dtype

from resetting.numerics.arrays import is_logarithmic
from resetting.plots.labels import Labels

_STAR: dict[str, Any] = {
    "marker": "*",
    "markersize": 11,
    "linestyle": "none",
    "markerfacecolor": "w",
}
_FRONT: dict[str, Any] = {"linestyle": "-.", "linewidth": 0.8}
_STEADY: dict[str, Any] = {"color": "0.3", "linestyle": (0, (1, 1)), "linewidth": 1.6}
# The left, bottom, width and height, as shares of the panel.
_INSET = (0.42, 0.6, 0.36, 0.35)


def draw_mark(axes: Axes, mark: str | None, lines: DataFrame, x: str, colour: Any) -> None:
    if mark == "front":
        for column in (column for column in ("front_left", "front_right") if column in lines):
            for speed in lines[column].dropna().unique():
                axes.axvline(speed, color=colour, **_FRONT)
    curve = lines[np.isfinite(lines.theory)].sort_values(x)
    if (
        mark == "minimum"
        and len(curve)
        and 0 < (least := int(curve.theory.argmin())) < len(curve) - 1
    ):
        near = curve.iloc[least - 1 : least + 2]
        parabola = np.polynomial.Polynomial.fit(near[x], near.theory, 2)
        (vertex,) = parabola.deriv().roots()
        axes.plot(vertex, parabola(vertex), color=colour, zorder=5, **_STAR)


def draw_steady_state(axes: Axes, steady: DataFrame, keys: list[str], rows: DataFrame) -> None:
    """Of each model that the `rows` have."""
    if "phase" in steady:
        steady = steady[steady.phase == "propagation"]
    for _, curve in steady.groupby(keys) if keys else [((), steady)]:
        if all(curve[key].iloc[0] in set(rows[key]) for key in keys):
            axes.plot(curve.x, curve.theory, scaley=False, zorder=1, **_STEADY)


def key_of(settings: Any, table: DataFrame) -> list[Line2D]:
    key = []
    if settings.get("mark") == "minimum":
        key.append(Line2D([], [], color="k", label="minimum", **_STAR))
    if settings.get("mark") == "front" and {"front_left", "front_right"} & set(table):
        key.append(Line2D([], [], color="k", label="front", **_FRONT))
    if settings.get("over") == "stationary" and "x" in table:
        key.append(Line2D([], [], label="steady state", **_STEADY))
    return key


def draw_inset(axes: Axes, name: str, table: DataFrame, labels: Labels) -> None:
    """Another observable's theory, along its first coordinate that makes a difference."""
    column = "theory" if "theory" in table else "parameter"
    if "protocol" in table:
        table = table[table.protocol == "exponential"]
    coordinates = list(table.columns[: table.columns.get_loc(column)])
    numeric = [key for key in coordinates if is_numeric_dtype(table[key])]

    def matters(key: str) -> bool:
        others = [other for other in coordinates if other != key]
        values = table.groupby(others)[column] if others else table[column]
        return bool(np.any(values.nunique() > 1))

    if not (varied := [key for key in numeric if matters(key)]):
        return
    x = max(varied, key=lambda key: table[key].nunique())
    others = [key for key in coordinates if key != x and matters(key)]
    inset = axes.inset_axes(_INSET)
    for _, curve in table.groupby(others) if others else [((), table)]:
        curve = curve.drop_duplicates(x).sort_values(x)
        inset.plot(curve[x], curve[column], color="k", linewidth=1)
    inset.set_xscale("log" if is_logarithmic(table[x]) else "linear")
    inset.set_xlabel(labels.of(x), fontsize=7, labelpad=1)
    inset.set_ylabel("best rate" if column == "parameter" else name.replace("_", " "), fontsize=7)
    inset.tick_params(labelsize=7)

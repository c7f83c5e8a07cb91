"""What the keys of `figure` add to the curves: their minima, the fronts and the steady state."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from pandas import DataFrame

_STAR: dict[str, Any] = {"marker": "*", "markersize": 12, "linestyle": "none", "mfc": "w"}
_FRONT: dict[str, Any] = {"linestyle": "--", "linewidth": 0.8}
_STEADY: dict[str, Any] = {"color": "k", "linestyle": "-"}
_FRONTS = ["front_left", "front_right"]


def draw_minimum(axes: Axes, lines: DataFrame, x: str, colour: Any) -> None:
    """At the vertex of a parabola through the lowest point and its two neighbours."""
    curve = lines[np.isfinite(lines.theory)].sort_values(x)
    if len(curve) and 0 < (least := int(curve.theory.argmin())) < len(curve) - 1:
        near = curve.iloc[least - 1 : least + 2]
        parabola = np.polynomial.Polynomial.fit(near[x], near.theory, 2)
        (vertex,) = parabola.deriv().roots()
        axes.plot(vertex, parabola(vertex), color=colour, zorder=5, **_STAR)


def fronts(rows: DataFrame) -> set[float]:
    return set(rows.filter(_FRONTS).stack().dropna())


def draw_fronts(axes: Axes, rows: DataFrame, shared: set[float], colour: Any) -> None:
    """A front that all the curves have is black."""
    for place in sorted(fronts(rows)):
        if not any(line.get_gid() == f"front {place}" for line in axes.lines):
            axes.axvline(
                place, color="k" if place in shared else colour, gid=f"front {place}", **_FRONT
            )


def with_fronts_in_place(rows: DataFrame, start: Any) -> DataFrame:
    """The table has their speeds."""
    return rows.assign(**{key: start + rows[key] * rows.t for key in _FRONTS if key in rows})


def draw_steady_state(axes: Axes, steady: DataFrame, keys: list[str], rows: DataFrame) -> None:
    """Of each model that the `rows` have."""
    if "phase" in steady:
        steady = steady[steady.phase == "propagation"]
    for _, curve in steady.groupby(keys) if keys else [((), steady)]:
        if all(curve[key].iloc[0] in set(rows[key]) for key in keys):
            axes.plot(curve.x, curve.theory, scaley=False, zorder=1, **_STEADY)


def key_of(settings: Mapping[str, Any], rows: DataFrame, has_steady_state: bool) -> list[Line2D]:
    key = []
    if settings.get("mark") == "minimum":
        key.append(Line2D([], [], color="k", label="minimum", **_STAR))
    if settings.get("mark") == "front" and fronts(rows):
        key.append(Line2D([], [], color="k", label="front", **_FRONT))
    if has_steady_state:
        key.append(Line2D([], [], label="steady state", **_STEADY))
    return key

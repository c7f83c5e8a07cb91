"""The user's data on the theory's curve, and their residuals below it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from pandas import DataFrame

from resetting.plots.labels import literal
from resetting.plots.series import LEVEL_MARK
from resetting.plots.style import GREY

_MARKERS = "oDs^vPX*"
# The band of residuals within which 95% should lie.
_USUAL = 2


def _look(number: int, colour: Any) -> dict[str, Any]:
    """Filled, where the simulation's symbols are open."""
    marker = _MARKERS[number % len(_MARKERS)]
    return {"linestyle": "none", "marker": marker, "markersize": 3.5, "color": colour, "zorder": 4}


def data_key(data: DataFrame) -> list[Line2D]:
    sets = data.drop_duplicates("label").sort_values("set_number") if len(data) else None
    names = [] if sets is None else zip(sets.set_number.astype(int), sets.label, strict=True)
    return [Line2D([], [], label=literal(name), **_look(n, "k")) for n, name in names]


def draw_data(axes: Axes, strip: Axes, rows: DataFrame, x: str, colour: Any) -> None:
    """The theory gets a mark of its own where no curve stands for it."""
    rows = rows.replace([np.inf, -np.inf], np.nan)
    for number, own in rows.groupby("set_number"):
        look = _look(int(number), colour)
        axes.errorbar(own[x], own.data, own.data_error.fillna(0), elinewidth=0.8, **look)
        strip.plot(own[x], own.residual, **look)
    if len(apart := rows[~rows.is_on_a_curve.astype(bool)]):
        look = LEVEL_MARK | {"linestyle": "none", "markersize": 8, "color": colour}
        axes.plot(apart[x], apart.theory, **look)


def with_residuals(data: DataFrame) -> DataFrame:
    """In standard errors, or else as plain differences."""
    is_scored = data.z_score.notna().any()
    residual = data.z_score if is_scored else data.data - data.theory
    return data.assign(residual=residual, set_number=data.label.factorize()[0])


def frame_residuals(strip: Axes, data: DataFrame, own_label: str | None) -> None:
    is_scored = data.z_score.notna().any()
    strip.axhline(0, color=GREY, linewidth=0.8)
    if is_scored:
        strip.axhspan(-_USUAL, _USUAL, color=GREY, alpha=0.15, linewidth=0)
    sizes = data.residual[np.isfinite(data.residual)].abs()
    reach = 1.2 * max(sizes.max() if len(sizes) else 0, 1.5 * _USUAL * is_scored) or 1
    strip.set_ylim(-reach, reach)
    strip.set_ylabel(own_label or ("residual\n(in $\\sigma$)" if is_scored else "residual"))

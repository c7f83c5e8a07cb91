"""The user's data on the theory's curve, and their residuals below it."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame, Series

from resetting.plots.figure import PlottedCurve, Stack
from resetting.plots.labels import literal
from resetting.plots.layers import draw_theory
from resetting.plots.legend import Mark
from resetting.plots.style import GREY, GUIDE, LEVELS, MARKERS

_APART = LEVELS | {"linestyle": "none", "markersize": 8}
# The band of residuals within which 95% should lie.
_USUAL = 2


def draw_data(data: PlottedCurve, line: PlottedCurve, stack: Stack) -> None:
    """In filled symbols. The theory gets a mark of its own where the `line` does not give it."""
    for (number, label), rows in data.rows.groupby(["set_number", "label"]):
        marker = MARKERS[int(number) % len(MARKERS)]
        is_within = rows.along.between(line.rows.along.min(), line.rows.along.max())
        draw_theory(replace(data, rows=rows[~is_within | rows.has_own_model], line=_APART))
        style = data.use(Mark(literal(label), marker=marker, ms=3.5, linestyle="none", zorder=4))
        stack[0].errorbar(rows.along, rows.data, rows.data_error.fillna(0), elinewidth=0.8, **style)
        stack[1].plot(rows.along, rows.residual, **style)


def with_residuals(data: DataFrame) -> DataFrame:
    """In standard errors, or else as plain differences."""
    if data.empty:
        return data
    residual = data.z_score if data.z_score.count() else data.data - data.theory
    return data.assign(residual=residual, set_number=data.label.factorize()[0])


def frame_residuals(
    strip: Axes, residuals: Series, own_label: str = "", is_scored: bool = True
) -> None:
    label, least = "residual", 0.0
    strip.axhline(0, **GUIDE)
    if is_scored:
        strip.axhspan(-_USUAL, _USUAL, color=GREY, alpha=0.15, linewidth=0)
        label, least = "residual\n(in $\\sigma$)", 1.5 * _USUAL
    reach = 1.2 * max([least, *residuals[np.isfinite(residuals)].abs()]) or 1
    strip.set(ylim=(-reach, reach), ylabel=own_label or label)

"""The potential, with the start, the targets and the walls marked."""

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame

from resetting.plots.figure import StudyFigure
from resetting.plots.layers import draw_verticals
from resetting.plots.legend import Mark
from resetting.plots.series import Keys, Tables, completed
from resetting.plots.style import DASHED

_POINTS = (
    Mark("start", marker="o", markersize=8),
    Mark("reset position", marker="D", markersize=7, markerfacecolor="w"),
)
_LINES = Mark("target", linestyle="--"), Mark("wall", linewidth=4, alpha=0.5)


def draw_potential(figure: StudyFigure, tables: Tables, keys: Keys) -> None:
    table, labels, ((axes,),) = tables.main, figure.labels, figure.panels()
    curves = figure.curves(completed(table).assign(along=table.x), keys, {}, DASHED)
    for curve in curves:
        line = curve.rows[curve.rows.mark.isna()]
        axes.plot(line.x, line.potential, color=curve.colour, **curve.line)
        for mark in _POINTS:
            curve.on(axes, mark=mark.label).plot(mark, "potential", linestyle="none", zorder=3)
    for mark in _LINES:
        draw_verticals([curve.on(axes, mark=mark.label) for curve in curves], mark, ["x"])
    _set_range(axes, table)
    up = labels.vertical(r"potential $U(x)$, in $k_\mathrm{B}T$")
    figure.label([axes], labels.horizontal("x"), up)
    figure.frame(axes)
    # The table itself holds only some of many curves.
    figure.admit(len(curves), np.max(table.get("curves", 0)), "curves shown")


def _set_range(axes: Axes, table: DataFrame) -> None:
    """A steep side or a pole does not get most of the height."""
    rows = table[np.isfinite(table.potential)]
    marked = rows[rows.mark.notna() & (rows.mark != "wall")]
    crossed = rows.potential[rows.x.between(marked.x.min(), marked.x.max())]
    least, low, high, most = rows.potential.quantile([0, 0.05, 0.9, 1])
    top = min(max(high + 0.3 * (high - low), crossed.max() + 1), most)
    bottom = max(min(low - 0.5 * (high - low), marked.potential.min()), least)
    margin = 0.06 * (top - bottom) or 1
    axes.set_ylim(bottom - margin, top + margin)

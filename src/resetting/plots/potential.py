"""The potential, with the start, the targets and the walls marked."""

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame

from resetting.plots.figure import StudyFigure
from resetting.plots.legend import Mark
from resetting.plots.series import Keys, Tables, completed
from resetting.plots.style import DASHED, Style

_INK = "0.2"
_MARKS: dict[str, Style] = {
    "start": {"marker": "o", "markersize": 8},
    "reset position": {"marker": "D", "markersize": 7, "markerfacecolor": "w"},
    "target": {"linestyle": "--"},
    "wall": {"linewidth": 4, "alpha": 0.5},
}


def draw_potential(figure: StudyFigure, tables: Tables, keys: Keys) -> None:
    table, labels, ((axes,),) = tables.main, figure.labels, figure.panels()
    curves = figure.curves(completed(table), keys, {}, DASHED)
    for curve in curves:
        marked = curve.rows.dropna(subset="mark")
        line = curve.rows.drop(marked.index)
        axes.plot(line.x, line.potential, color=curve.colour, **curve.line)
        for row in marked.itertuples():
            mark = Mark(row.mark, color=_INK, **_MARKS[row.mark])
            if "marker" in mark.style:
                axes.plot(row.x, row.potential, **curve.use(mark, linestyle="none", zorder=3))
            else:
                is_shared = sum(table.x[table.mark == row.mark] == row.x) == len(curves)
                axes.axvline(row.x, **figure.use(mark) if is_shared else curve.use(mark))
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

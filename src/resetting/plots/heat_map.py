"""The theory over two coordinates, as colours, with the region in which resetting does not help."""

import numpy as np
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator
from pandas import DataFrame

from resetting.numerics.arrays import is_logarithmic
from resetting.plots.figure import StudyFigure
from resetting.plots.labels import wrapped
from resetting.plots.legend import Mark
from resetting.plots.series import AXES, Keys, Tables, best_rates, is_wide, varied
from resetting.plots.style import Style

_GREY = "0.92"
_LEVELS = 12
_REGION = "resetting does not help", "In the hatched region no reset rate shortens the search."


def draw_map(figure: StudyFigure, tables: Tables, keys: Keys) -> None:
    table, boundary, labels = tables.main, tables.over, figure.labels
    label = figure.quantity
    if is_optimum := "protocol" in table:
        table, label = best_rates(table), "optimal reset rate $r^*$"
    # A threshold's table lacks the key that it searches, and its values lie along that one.
    across, up = sorted(keys + varied(table, AXES), key=lambda key: key not in boundary)
    if up in boundary and boundary.groupby(up).theory.nunique().max() == 1:
        across, up = up, across
    grid = table.replace(np.inf, np.nan).pivot_table("theory", up, across, dropna=False)
    ((axes,),) = figure.panels()
    levels = LogLocator(subs=(1, 2, 5)) if is_wide(grid.stack()) else MaxNLocator(_LEVELS)
    colours = axes.contourf(grid.columns, grid.index, grid, locator=levels)
    axes.figure.colorbar(colours, ax=axes, label=wrapped(label, 32), format="%g")
    if is_optimum and (grid == 0).any(axis=None):
        # Without a boundary, that of the region is known to lie between two points of the grid.
        edge = 0.5 if boundary.empty else 1e-9
        axes.contourf(grid.columns, grid.index, grid != 0, [-1, edge]).set(
            **_hatched(figure, _GREY)
        )
    if len(boundary):
        line = boundary.drop_duplicates(across).sort_values(across)
        hatch_beyond(figure, line.assign(along=line[across]), _GREY if is_optimum else "none")
        axes.plot(line[across], line.theory, **figure.use(Mark("threshold")))
    figure.frame(axes, x=is_logarithmic(table[across]), y=is_logarithmic(table[up]))
    figure.label([axes], labels.horizontal(across), labels.vertical(labels.of(up)))
    figure.caption.append(f"The colours show the {label}.")


def _hatched(figure: StudyFigure, colour: str) -> Style:
    style: Style = {"hatch": "//", "facecolor": colour, "edgecolor": "0.55", "linewidth": 0}
    figure.key[_REGION] = Patch(**style)
    return style


def hatch_beyond(figure: StudyFigure, threshold: DataFrame, colour: str = _GREY) -> None:
    """On the side of it where resetting does not help."""
    axes = figure.first_panel
    bottom, top = axes.set_ylim(axes.get_ylim())
    edge = np.where(threshold.helps == "below", top, bottom)
    axes.fill_between(threshold.along, threshold.theory, edge, **_hatched(figure, colour))

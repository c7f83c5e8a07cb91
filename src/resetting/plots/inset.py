"""The theory of another observable, in the emptiest corner of a figure's first panel."""

import re
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox
from pandas import DataFrame

from resetting.numerics.arrays import is_logarithmic
from resetting.plots.figure import PlottedCurve, StudyFigure
from resetting.plots.own_formulas import draw_formulas, formula_marks
from resetting.plots.series import Keys, best_rates, grouped, is_wide, ranked, stacked
from resetting.plots.style import ORANGE

# As shares of the panel: the inset's size, and its lower left corner in each place.
_SIZE = np.array([0.31, 0.32])
_PLACES = {
    "upper right": (0.65, 0.64),
    "upper left": (0.18, 0.64),
    "lower right": (0.65, 0.17),
    "lower left": (0.18, 0.17),
    "upper centre": (0.42, 0.64),
}
# Its labels take this share of the panel, to its left and below it.
_LABELS = 0.13
_FONT = 8


def draw_inset(figure: StudyFigure, table: DataFrame) -> None:
    """Along the coordinate with the most values."""
    settings, outer = figure.settings["inset"], figure.first_panel
    name = settings["observable"].replace("_", " ")
    if "protocol" in table:
        table, name = best_rates(table), "optimal rate $r^*$"
    *coordinates, _ = table.loc[:, :"theory"]
    keys = [key for key in coordinates if _matters(table, key, coordinates)] or coordinates
    x, *others = ranked(table, keys)
    axes = outer.inset_axes([*_emptiest(outer, figure.settings.get("legend")), *_SIZE], xmargin=0)
    # It has settings of its own, and adds nothing to the legend.
    inset = StudyFigure({"settings": settings}, [axes])
    labels = replace(figure.labels, own=inset.labels.own)
    lines = stacked(line=table.assign(along=table[x])).sort_values(x)
    for _, rows in grouped(lines.drop_duplicates(keys), others):
        axes.plot(rows.along, rows.theory, color="k", linewidth=1.1)
        draw_formulas(PlottedCurve(inset, rows, ORANGE, {}, axes=axes), formula_marks(inset, rows))
    inset.frame(axes, x=is_logarithmic(table[x]), y=is_wide(table.theory))
    figure.caption.append(f"Inset: {name} against {figure.labels.of(x)}.")
    axes.set_xlabel(labels.own.get("x", labels.briefly(x)), fontsize=_FONT + 1, labelpad=0)
    axes.set_ylabel(labels.vertical(re.sub(r".* \$", "$", name)), fontsize=_FONT + 1, labelpad=0)
    axes.tick_params(labelsize=_FONT)
    axes.minorticks_off()


def _matters(table: DataFrame, key: str, coordinates: Keys) -> bool:
    others = [other for other in coordinates if other != key]
    return any(rows.theory.nunique() > 1 for _, rows in grouped(table, others))


def _emptiest(axes: Axes, legend: str | None) -> tuple[float, float]:
    axes.get_xlim()  # settles the automatic limits
    points = [
        (line.get_transform() - axes.transAxes).transform_path(line.get_path()).interpolated(8)
        for line in axes.lines
    ]

    def covered(corner: tuple[float, float]) -> int:
        box = Bbox([np.subtract(corner, _LABELS), corner + _SIZE])
        return sum(box.count_contains(path.vertices) for path in points)

    return min((corner for name, corner in _PLACES.items() if name != legend), key=covered)

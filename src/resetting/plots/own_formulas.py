"""The user's own formulas beside the theory, and their relative errors below it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from pandas import DataFrame, Series

from resetting.plots.figure import PlottedCurve, StudyFigure
from resetting.plots.labels import literal
from resetting.plots.legend import Mark
from resetting.plots.style import DASHED, Style

_MARKERS = "1234*."
_EXACT = Mark(
    "exact formula",
    "The broad pale line is the closed form.",
    linewidth=4.5,
    alpha=0.25,
    marker="s",
)
_THIN: Style = {"linewidth": 1.2, "alpha": 0.8}
# Smaller relative errors are rounding, and are drawn at this level.
_ROUNDING = 1e-16
_CLOSE = 0.01
# If it is close on a smaller share of the axis, an asymptote only crosses the curves.
_CROSSING = 0.05


def formula_marks(figure: StudyFigure, rows: DataFrame, x: str = "") -> dict[str, Mark]:
    """For each column that holds a formula. Without the theory, the first takes its solid line."""
    words = {
        column: (literal(column.removeprefix("approximation.")), "")
        for column in rows.filter(like="approximation.")
    }
    if rows.asymptotic.count():
        words["asymptotic"] = _asymptote(figure, rows, x), "Thin broken lines are the asymptote."
    lines = DASHED if "theory" in figure.hidden else DASHED[1:]
    marks = {
        column: Mark(*words[column], linewidth=1.2, marker=marker, **line)
        for column, line, marker in zip(words, lines, _MARKERS, strict=False)
    }
    return {"exact": _EXACT} | marks if "exact" in rows else marks


def relative_errors(rows: DataFrame, column: str) -> Series:
    return (rows[column] / rows.theory - 1).abs().clip(_ROUNDING)


def _asymptote(figure: StudyFigure, rows: DataFrame, x: str) -> str:
    """Its label, with the longest stretch along x on which it is within 1% for every curve."""
    if x not in ("t", "x", "x/t") or "errors" in figure.hidden:
        return "asymptote"
    is_close = (relative_errors(rows, "asymptotic") <= _CLOSE).groupby(rows.along).all()
    stretches = [each.index for _, each in is_close[is_close].groupby((~is_close).cumsum())]
    if x == "t" and is_close.iloc[-1]:
        return f"asymptote, within 1% from $t$ = {stretches[-1][0]:.3g}"
    longest = max(stretches, key=len, default=rows.index[:0])
    if longest.size < _CROSSING * is_close.size:
        return "asymptote, not yet within 1%"
    first, last = (f"{end:.3g}".replace("-", "−") for end in longest[[0, -1]])
    return f"asymptote, within 1% for ${x}$ from {first} to {last}"


def draw_formulas(curve: PlottedCurve, marks: dict[str, Mark], errors: Axes | None = None) -> None:
    """In black, if they stand in for the theory. A single point has a symbol for a line."""
    rows, colour = curve.rows, "k" if "theory" in curve.figure.hidden else curve.colour
    changes = {"linestyle": "none", "markersize": 10} if len(rows) == 1 else {"marker": ""}
    for column, mark in marks.items():
        style = curve.use(mark, color=colour, **changes)
        # With no say in the axes' ranges, which a poor approximation must not take over.
        curve.axes.add_artist(Line2D(rows.along, rows[column], **style))
        if errors:
            errors.plot(rows.along, relative_errors(rows, column), **style | _THIN)


def frame_errors(strip: Axes, rows: DataFrame, marks: dict[str, Mark]) -> None:
    """Beside approximations, an exact formula that is right lies below the axis."""
    approximations = marks.keys() - {"exact"}
    found = np.array([relative_errors(rows, column) for column in approximations or marks])
    found = found[np.isfinite(found)]
    low, high = (found.min(), found.max()) if found.size else (_ROUNDING, 1.0)
    if approximations:
        low, high = max(low, min(high, 1) * 1e-6), min(high, max(10, 100 * low))
    strip.set(yscale="log", ylim=(low / 3, max(3 * high, 1e-12)), ylabel="relative\nerror")

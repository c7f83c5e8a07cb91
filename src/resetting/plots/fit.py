"""A fit: the data on the fitted curve, their residuals, and the profile of each key."""

import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame

from resetting.plots.data import frame_residuals
from resetting.plots.figure import Stack, StudyFigure
from resetting.plots.series import is_wide
from resetting.plots.style import COLOURS, GREY
from resetting.tables.files import read_table
from resetting.validation import Settings

_MOST_CURVES = len(COLOURS)
# In inches.
_WIDTH, _PROFILE_WIDTH, _ROW = 7.6, 1.7, 1.8
_CAPTION = (
    "Symbols are the data, and lines the fitted model. Below are the residuals, and the profile "
    "likelihood of each fitted parameter, which crosses the dashed line at the 95% limits."
)


def fit_figure(entry: Settings, title: str, files: Sequence[Path]) -> Figure:
    """`entry` is that of the observable which the data are of. The second file has the curves."""
    figure, drawn = StudyFigure(entry), read_table(files[1], ["label"])
    width = figure.width or _WIDTH
    profiles = list(drawn[drawn.panel == "profile"].groupby("label", sort=False))
    columns = min(len(profiles), int(width / _PROFILE_WIDTH))
    rows = math.ceil(len(profiles) / columns)
    figure.set_size_inches(width, _ROW * (2 + rows))
    above, below = figure.subfigures(2, height_ratios=[2, rows])  # type: ignore[misc]
    stack = above.subplots(2, sharex=True, height_ratios=[2.5, 1])
    _draw_data(figure, stack, drawn[drawn.panel != "profile"].fillna({"label": ""}))
    for place, (key, profile) in enumerate(profiles, 1):
        axes = below.add_subplot(rows, columns, place, xlabel=figure.labels.briefly(key))
        _draw_profile(axes, profile)
    below.supylabel(r"$\ln(L_\mathrm{max}/L)$", size="medium")
    figure.caption.append(_CAPTION)
    return figure.finished(title)


def _draw_profile(axes: Axes, profile: DataFrame) -> None:
    axes.plot(profile.x, profile.fitted)
    level = profile.data.iloc[0]  # at the ends of the 95% interval
    axes.axhline(level, color=GREY, linestyle="--", linewidth=1)
    axes.set_ylim(0, 2 * level)
    axes.locator_params(axis="x", nbins=3)


def _draw_data(figure: StudyFigure, stack: Stack, rows: DataFrame) -> None:
    main, strip = stack
    scores = (rows.data - rows.fitted) / rows.error
    curves = list(rows.sort_values("x").groupby("label", sort=False))
    figure.admit(_MOST_CURVES, len(curves), "curves shown")
    for label, own in curves[:_MOST_CURVES]:
        colour = main.plot(own.x, own.fitted, linewidth=1.2)[0].get_color()
        name = figure.labels.of_equations(label) or "data"
        main.errorbar(own.x, own.data, own.error, fmt="o", ms=3, color=colour, label=name)
        strip.plot(own.x, scores[own.index], "o", ms=3, color=colour)
    main.lines[0].set_label("fit")
    along, up = rows.panel.iloc[0].removeprefix("values "), figure.specification.label
    if along == "survival":
        along, up = "t", "survival probability $S(t)$"
    figure.frame(main, ranged="", x=is_wide(rows.x, 100))
    main.legend(fontsize=9)
    frame_residuals(strip, scores)
    figure.label(stack, figure.labels.of(along), up)

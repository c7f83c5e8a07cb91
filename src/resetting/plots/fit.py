"""A fit: the data on the fitted curve, their residuals, and the profile of each key."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame

from resetting.plots.labels import Labels, literal
from resetting.plots.style import BLUE, COLOURS, GREY

# The rise of a profile at the ends of the 95% interval.
_RISE = 1.92
_PROFILES_IN_A_ROW = 3


def fit_figure(drawn: DataFrame, title: str) -> Figure:
    profiles = list(drawn[drawn.panel == "profile"].groupby("label", sort=False))
    columns = min(len(profiles), _PROFILES_IN_A_ROW)
    rows = math.ceil(len(profiles) / columns)
    figure = Figure(figsize=(7.6, 4.4 + 2.2 * rows), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=[2, rows])
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    main, strip = above.subplots(2, sharex=True, height_ratios=[2.5, 1])
    _draw_data(main, strip, drawn[drawn.panel != "profile"].fillna({"label": ""}))
    for place, (key, profile) in enumerate(profiles, 1):
        axes = below.add_subplot(rows, columns, place)
        axes.plot(profile.x, profile.fitted, color=BLUE)
        axes.axhline(_RISE, color=GREY, linestyle="--", linewidth=1)
        axes.set(xlabel=Labels({}).of(str(key)), ylim=(0, 2 * _RISE))
        axes.locator_params(axis="x", nbins=4)
        if place % columns == 1 or columns == 1:
            axes.set_ylabel("fall of ln $L$\n(dashed: 95%)")
    figure.suptitle(title, parse_math=False, fontsize=12)
    return figure


def _draw_data(main: Axes, strip: Axes, rows: DataFrame) -> None:
    for index, (label, own) in enumerate(rows.sort_values("x").groupby("label", sort=False)):
        colour = COLOURS[index % len(COLOURS)]
        marks: dict[str, Any] = {
            "linestyle": "none",
            "marker": "o",
            "markersize": 3,
            "color": colour,
        }
        main.plot(own.x, own.fitted, color=colour, linewidth=1.2, label="_" if index else "fit")
        main.errorbar(own.x, own.data, own.error, label=literal(str(label)) or "data", **marks)
        strip.plot(own.x, (own.data - own.fitted) / own.error.where(own.error > 0), **marks)
    is_survival = rows.panel.iloc[0] == "survival"
    if is_survival and rows.x.max() > 100 * rows.x.min() > 0:
        main.set_xscale("log")
    main.set_ylabel("survival probability $S(t)$" if is_survival else "value")
    main.legend(fontsize=9)
    strip.axhspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
    along = "t" if is_survival else rows.panel.iloc[0].removeprefix("values ")
    strip.set(xlabel=Labels({}).of(along), ylabel="residual\n(in $\\sigma$)")

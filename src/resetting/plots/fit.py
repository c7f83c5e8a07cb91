"""A fit: the data on the fitted curve, their residuals, and the profile of each key."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame

from resetting.plots.data import frame_residuals
from resetting.plots.sheet import Panel, Sheet
from resetting.plots.style import BLUE, GREY

_PROFILE_POINTS = 200
# In inches.
_WIDTH, _PROFILE_WIDTH, _ROW = 7.6, 1.7, 1.8
_CAPTION = (
    "Symbols are the data, and lines the fitted model. Below are the residuals, and the profile "
    "likelihood of each fitted parameter, which crosses the dashed line at the 95% limits."
)


def fit_figure(drawn: DataFrame, title: str, look: Mapping[str, Any]) -> Figure:
    """`look` is that of the observable which the data are of."""
    sheet = Sheet.of(look)
    figure, width = sheet.figure, sheet.width or _WIDTH
    profiles = list(drawn[drawn.panel == "profile"].groupby("label", sort=False))
    columns = min(len(profiles), int(width / _PROFILE_WIDTH))
    rows = math.ceil(len(profiles) / columns)
    figure.set_size_inches(width, _ROW * (2 + rows))
    above, below = map(figure.add_subfigure, figure.add_gridspec(2, height_ratios=[2, rows]))  # type: ignore[call-overload]
    main, strip = above.subplots(2, sharex=True, height_ratios=[2.5, 1])
    data = drawn[drawn.panel != "profile"].fillna({"label": ""})
    _draw_data(sheet, Panel(main, [strip]), data, look["label"])
    for place, (key, profile) in enumerate(profiles):
        axes = below.add_subplot(rows, columns, place + 1)
        _draw_profile(axes, profile[np.isfinite(profile.fitted)])
        axes.set(xlabel=sheet.labels.briefly(str(key)))
        if place % columns == 0:
            axes.set_ylabel(r"$\ln(L_\mathrm{max}/L)$")
    sheet.caption.append(_CAPTION)
    return sheet.finished(title)


def _draw_profile(axes: Axes, profile: DataFrame) -> None:
    """The signed root of a profile is nearly straight, so that is what is interpolated."""
    side = np.sign(profile.x - profile.x[profile.fitted.idxmin()])
    x = np.linspace(profile.x.min(), profile.x.max(), _PROFILE_POINTS)
    axes.plot(x, np.interp(x, profile.x, side * profile.fitted.abs() ** 0.5) ** 2, color=BLUE)
    level = profile.data.iloc[0]  # at the ends of the 95% interval
    axes.axhline(level, color=GREY, linestyle="--", linewidth=1)
    axes.set_ylim(0, 2 * level)
    axes.locator_params(axis="x", nbins=3)


def _draw_data(sheet: Sheet, panel: Panel, rows: DataFrame, of_values: str) -> None:
    main, (strip,) = panel
    rows = rows.assign(z_score=(rows.data - rows.fitted) / rows.error.where(rows.error > 0))
    for index, (label, own) in enumerate(rows.sort_values("x").groupby("label", sort=False)):
        colour = sheet.colour(index)
        marks: dict[str, Any] = {"linestyle": "none", "marker": "o", "ms": 3, "color": colour}
        main.plot(own.x, own.fitted, color=colour, linewidth=1.2, label="_" if index else "fit")
        name = sheet.labels.of_equations(str(label)) or "data"
        main.errorbar(own.x, own.data, own.error, label=name, **marks)
        strip.plot(own.x, own.z_score, **marks)
    along, up = rows.panel.iloc[0].removeprefix("values "), of_values
    if along == "survival":
        along, up = "t", "survival probability $S(t)$"
    sheet.scale(main, "x", rows.x.max() > 100 * rows.x.min() > 0)
    main.legend(fontsize=9)
    frame_residuals(strip, rows.assign(residual=rows.z_score), None)
    sheet.label(panel, sheet.labels.of(along), up)
    main.label_outer()

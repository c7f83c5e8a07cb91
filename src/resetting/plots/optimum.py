"""The default figure of `optimum`: curves over a sweep, or bars for one model."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from pandas import DataFrame
from pandas.api.types import is_numeric_dtype

from resetting.numerics.arrays import is_logarithmic
from resetting.plots.figure import StudyFigure
from resetting.plots.layers import draw_band, draw_simulation
from resetting.plots.legend import Mark
from resetting.plots.series import Keys, Tables, completed, is_wide, stacked
from resetting.plots.style import CROSSED, GREY

_AT_THE_OPTIMUM = "Exponential and sharp resets are each at their optimum."
# Each protocol's line, and its symbol where there are too few points for one.
_PROTOCOLS = {"exponential": ("-", "+"), "sharp": ("--", "1")}
_OTHER = ["other_parameter", "other_mean_time"]
_SETTINGS = {"exponential": "rate", "sharp": "time"}
# A line through fewer points would show kinks that the theory does not have.
_LEAST_FOR_A_LINE = 12
_UNRESET = Mark("without resets", linestyle=":", zorder=1)
# More curves, each for two protocols, would be tangled.
_MOST_PAIRS = 4
_MOST_BAR_CHARTS = 6
# The axis is this much longer than the longest finite bar, for its number.
_ROOM = 1.4
_UNBOUNDED = "Faster resets are better without limit. Where there is a local minimum, that is shown"


def draw_optimum(figure: StudyFigure, tables: Tables, keys: Keys) -> None:
    table = tables.main.drop_duplicates([*keys, "protocol"])
    if any(table.mean_time == 0):
        figure.remarks.append(_UNBOUNDED)
    if keys and is_numeric_dtype(table[keys[0]]):
        lines = table if tables.smooth.empty else tables.smooth
        _draw_curves(figure, stacked(point=_shown(table), line=_shown(lines)), keys)
        return
    models = figure.groups(
        _shown(table), keys, len(figure.given) or _MOST_BAR_CHARTS, "models shown"
    )
    for stack, (title, rows) in zip(figure.panels(len(models), columns=2), models, strict=True):
        _draw_bars(figure, stack[0], rows)
        across = "mean first-passage time" + " (line: 95% interval)" * ("low" in table)
        figure.label(stack, figure.labels.own.get("mean_time", across), "", title)
    figure.caption.append("The bars compare no resets with the optimum of each protocol.")


def _shown(table: DataFrame) -> DataFrame:
    """Where the mean time tends to 0 under ever faster resets, the other minimum, if any."""
    table = completed(table)
    is_local = (table.mean_time == 0) & table.other_mean_time.notna()
    table.loc[is_local, ["parameter", "mean_time"]] = table[_OTHER][is_local].values
    return table.assign(
        rate=table.parameter.where(table.protocol == "exponential", 1 / table.parameter),
        unreset=table.get("mean_without_resets", table.mean_time * table.speedup),
    )


def _draw_curves(figure: StudyFigure, rows: DataFrame, keys: Keys) -> None:
    x, *keys = keys
    rows = rows.assign(along=rows[x], mean_time=rows.mean_time.replace(0, np.nan)).sort_values(x)
    points, lines = (rows[rows.role == role] for role in ("point", "line"))
    curves, labels = figure.curves(rows, keys, {}, CROSSED, _MOST_PAIRS), figure.labels
    # With many curves, each protocol has a row of panels to itself.
    is_split = len(curves) > _MOST_PAIRS
    pairs = figure.panels(4 if is_split else 2, shares="x").reshape(-1, 2)
    for curve in curves:
        for (rates, times), (protocol, (dashes, cross)) in zip(cycle(pairs), _PROTOCOLS.items()):
            draw_simulation(curve.on(times, role="point", protocol=protocol), most=11)
            style = curve.line | {"linestyle": dashes}
            if lines.along.nunique() < _LEAST_FOR_A_LINE:
                style = {"linestyle": "none", "marker": cross, "markersize": 8}
            for axes, column in ((rates, "rate"), (times, "mean_time")):
                line = curve.on(axes, role="line", protocol=protocol)
                line.plot(Mark(protocol, _AT_THE_OPTIMUM), column, **style)
            draw_band(line)
    across, is_log = labels.horizontal(x), is_logarithmic(points.along)
    best = labels.vertical("optimal reset rate $r^*$\n(sharp: $1/T^*$)")
    least = labels.own.get("mean_time", r"least mean first-passage time $\langle\tau\rangle^*$")
    for (rates, times), protocol in zip(pairs, _PROTOCOLS, strict=False):
        figure.frame(rates, x=is_log, y=is_wide(lines.rate[lines.mean_time > 0], 10))
        figure.frame(times, "x", x=is_log, y=is_wide(lines.mean_time, 10))
        for axes, up in ((rates, best), (times, least)):
            figure.label([axes], across, up, f"{protocol} resets" * is_split)
        if not points.helps.any():
            rates.text(0.5, 0.7, "resetting does not help", transform=rates.transAxes, ha="center")
        low, high = times.get_ylim()
        for curve in curves:
            line = curve.on(times, role="line", protocol="exponential")
            line.plot(_UNRESET, "unreset", color="0.3")
        # It may diverge, so it is given little room above the optima.
        times.set_ylim(low, min(times.get_ylim()[1], 4 * high))
    if not lines.unreset.count():
        figure.use(Mark("without resets: infinite", linestyle="none"))


def _draw_bars(figure: StudyFigure, axes: Axes, table: DataFrame) -> None:
    first, ends = table.iloc[0], table[["unreset", "mean_time", "high"]].values
    bound = "≥ " if first.get("speedup_is_bound") else ""
    end = _ROOM * ends[np.isfinite(ends)].max(initial=0) or 1
    axes.set_xlim(0, end)
    axes.invert_yaxis()

    def bar(name: Any, length: float, colour: str, prefix: str, reach: float = np.nan) -> None:
        """Its number stands beyond `reach`, clear of any error bar."""
        axes.barh(name, min(length, end), color=colour, alpha=0.55, height=0.65)
        if length == np.inf:  # it runs off the axis
            axes.text(end, name, "infinite → ", ha="right", va="center")
        else:
            place = reach if reach < end else length
            axes.text(place, name, f"  {prefix}{length:.4g}", va="center")

    bar("no resetting", first.unreset, GREY, bound)
    for row, colour in zip(table.itertuples(), cycle(figure.colours)):
        if row.helps:
            name = f"{row.protocol}\n{_SETTINGS[row.protocol]} {row.parameter:.4g}"
            bar(name, row.mean_time, colour, "", row.high)
            axes.plot([row.low, row.high], [name, name], "k|-", markersize=8)
        else:
            bar(f"{row.protocol}\ndoes not help", row.mean_time, colour, bound)

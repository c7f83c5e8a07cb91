"""The default figure of `optimum`: curves over a sweep, or bars for one model."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from pandas import DataFrame

from resetting.numerics.arrays import is_logarithmic
from resetting.plots.labels import axis_label
from resetting.plots.multiples import Groups, draw_simulation
from resetting.plots.style import COLOURS, GREY, canvas, symbols

_PROTOCOL_LINES: dict[str, Any] = {"exponential": "-", "sharp": "--"}


def optimum_figure(table: DataFrame, smooth: DataFrame | None, keys: list[str]) -> Figure:
    table = table.drop_duplicates([*keys, "protocol"])
    if not keys:
        return _one_optimum(table)
    x, lines = keys[0], table if smooth is None else smooth
    lines = lines.assign(
        rate=lines.parameter.where(lines.protocol == "exponential", 1 / lines.parameter),
        unreset=lines.get("mean_without_resets", lines.mean_time * lines.speedup),
    ).sort_values(x)
    figure, (left, right) = canvas(1, 2, (10.4, 3.7), sharex=True)
    series, points = (Groups.of(each, keys[1:], len(COLOURS)) for each in (lines, table))
    for index, (label, rows) in enumerate(series.rows.items()):
        for protocol, line in rows.replace(np.inf, np.nan).groupby("protocol"):
            _draw_protocol(left, right, line, x, index, _PROTOCOL_LINES[protocol])
            if "simulation" in table:
                draw_simulation(
                    right, points.rows[label].query("protocol == @protocol"), x, index, most=11
                )
    for axes, column in ((left, "rate"), (right, "mean_time")):
        axes.set(xlabel=axis_label(x), xscale="log" if is_logarithmic(table[x]) else "linear")
        values = lines[column][np.isfinite(lines[column])]
        if values.max() > 10 * values.min() > 0:
            axes.set_yscale("log")
    left.set_ylabel("optimal reset rate $r^*$ (sharp: $1/\\tau^*$)")
    right.set_ylabel("least mean first-passage time $T^*$")
    _draw_unreset(right, series, x)
    if not table.helps.any():
        left.text(0.5, 0.7, "resetting does not help", transform=left.transAxes, ha="center")
    title = "".join(series.omitted("curves")) or None
    figure.legend(
        handles=_key(table, lines, series), loc="outside right center", title=title, fontsize=9
    )
    return figure


def _draw_protocol(
    left: Axes, right: Axes, line: DataFrame, x: str, index: int, style: Any
) -> None:
    look: dict[str, Any] = {"color": COLOURS[index], "linestyle": style}
    if len(line) < 12:
        look["marker"] = "."
    left.plot(line[x], line.rate, **look)
    right.plot(line[x], line.mean_time, **look)
    if "low" in line:
        right.fill_between(
            line[x], line.low, line.high, color=COLOURS[index], alpha=0.12, linewidth=0
        )


def _draw_unreset(axes: Axes, series: Groups, x: str) -> None:
    """It may diverge, so it is given little room above the optima."""
    low, high = axes.get_ylim()
    for rows in series.rows.values():
        line = rows[rows.protocol == "exponential"].replace(np.inf, np.nan)
        axes.plot(line[x], line.unreset, ":", color="0.3", zorder=1)
    axes.set_ylim(low, min(axes.get_ylim()[1], 4 * high))


def _key(table: DataFrame, lines: DataFrame, series: Groups) -> list[Line2D]:
    key = [
        Line2D([], [], color=c, label=name)
        for c, name in zip(COLOURS, series.rows, strict=False)
        if name
    ]
    key += [
        Line2D([], [], color="k", linestyle=s, label=name) for name, s in _PROTOCOL_LINES.items()
    ]
    if np.isfinite(lines.unreset).any():
        key.append(Line2D([], [], color="0.3", linestyle=":", label="without resets"))
    else:
        key.append(Line2D([], [], linestyle="none", label="without resets: infinite"))
    if "simulation" in table and table.simulation.notna().any():
        key.append(Line2D([], [], **symbols(0, "k"), label="simulation"))
    return key


def _one_optimum(table: DataFrame) -> Figure:
    figure, (axes,) = canvas(size=(6.4, 2.6))
    rows = list(table.itertuples())
    unreset = getattr(rows[0], "mean_without_resets", rows[0].mean_time * rows[0].speedup)
    bound = "≥ " if getattr(rows[0], "speedup_is_bound", False) else ""
    _bar(axes, "no resetting", unreset, unreset, GREY, bound)
    for colour, row in zip(COLOURS, rows, strict=False):
        setting = f"{'rate' if row.protocol == 'exponential' else 'time'} {row.parameter:.4g}"
        name = f"{row.protocol}\n{setting if row.helps else 'does not help'}"
        has_interval = "low" in table and row.helps
        reach = row.high if has_interval else row.mean_time
        _bar(axes, name, row.mean_time, reach, colour, "" if row.helps else bound)
        if has_interval:
            axes.plot([row.low, row.high], [name, name], "k|-", markersize=8)
    axes.set(xlabel="mean time (line: 95% interval)" if "low" in table else "mean time")
    axes.margins(x=0.2)
    axes.set_xlim(left=0)
    axes.invert_yaxis()
    return figure


def _bar(axes: Axes, name: str, length: float, reach: float, colour: str, prefix: str) -> None:
    """Its number stands beyond `reach`, clear of any error bar."""
    finite = np.isfinite(length)
    axes.barh(name, length if finite else 0, color=colour, alpha=0.55, height=0.65)
    axes.annotate(
        f"{prefix}{length:.4g}" if finite else "infinite",
        (reach if np.isfinite(reach) else 0, name),
        (6, 0),
        textcoords="offset points",
        va="center",
    )

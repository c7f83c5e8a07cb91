"""The default figure of `optimum`: curves over a sweep, or bars for one model."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from pandas import DataFrame

from resetting.plots.multiples import Groups, is_logarithmic
from resetting.plots.style import COLOURS, GREY, canvas

_PROTOCOL_LINES: dict[str, Any] = {"exponential": "-", "sharp": "--"}


def optimum_figure(table: DataFrame, keys: list[str]) -> Figure:
    table = table.drop_duplicates([*keys, "protocol"])
    interval = table.parameter.where(table.protocol == "sharp", 1 / table.parameter)
    table = table.assign(interval=interval.where(table.helps))
    if not keys:
        return _one_optimum(table)
    figure, (left, right) = canvas(1, 2, (9.4, 3.6), sharex=True)
    x, series = keys[0], Groups.of(table, keys[1:], len(COLOURS))
    for colour, rows in zip(COLOURS, series.rows.values(), strict=False):
        for protocol, line in rows.sort_values(x).replace(np.inf, np.nan).groupby("protocol"):
            look: dict[str, Any] = {
                "color": colour,
                "linestyle": _PROTOCOL_LINES[protocol],
                "marker": "." if len(line) < 12 else "",
            }
            left.plot(line[x], line.interval, **look)
            right.plot(line[x], line.mean_time, **look)
            if "low" in line:
                right.fill_between(
                    line[x], line.low, line.high, color=colour, alpha=0.12, linewidth=0
                )
            # Where the curve ends because resetting no longer helps.
            last = line[
                line.helps
                & ~(line.helps.shift(-1, fill_value=True) & line.helps.shift(fill_value=True))
            ]
            left.plot(last[x], last.interval, "x", color=colour, markersize=7)
            right.plot(last[x], last.mean_time, "x", color=colour, markersize=7)
    for axes, column, label in (
        (left, "interval", "best mean time between resets"),
        (right, "mean_time", "least mean time"),
    ):
        axes.set(xlabel=x, ylabel=label, xscale="log" if is_logarithmic(table[x]) else "linear")
        if table[column].max() > 10 * table[column].min():
            axes.set_yscale("log")
    handles = [
        Line2D([], [], color=c, label=name)
        for c, name in zip(COLOURS, series.rows, strict=False)
        if name
    ]
    handles += [
        Line2D([], [], color="k", linestyle=style, label=name)
        for name, style in _PROTOCOL_LINES.items()
    ]
    if not table.helps.all():
        handles.append(
            Line2D([], [], color="k", linestyle="none", marker="x", label="last point that helps")
        )
    if not table.helps.any():
        left.text(0.5, 0.5, "resetting does not help", transform=left.transAxes, ha="center")
    figure.legend(
        handles=handles,
        loc="outside right center",
        title="".join(series.omitted("curves")) or None,
        fontsize=9,
    )
    return figure


def _one_optimum(table: DataFrame) -> Figure:
    figure, (axes,) = canvas(size=(6.4, 2.6))
    rows = list(table.itertuples())
    unreset = rows[0].mean_time * rows[0].speedup
    bound = "≥ " if getattr(rows[0], "speedup_is_bound", False) else ""
    _bar(axes, "no resetting", unreset, GREY, bound)
    for colour, row in zip(COLOURS, rows, strict=False):
        setting = f"{'rate' if row.protocol == 'exponential' else 'time'} {row.parameter:.4g}"
        name = f"{row.protocol}\n{setting if row.helps else 'does not help'}"
        _bar(axes, name, row.mean_time, colour, "" if row.helps else bound)
        if "low" in table and row.helps:
            axes.plot([row.low, row.high], [name, name], "k|-", markersize=8)
    axes.set(xlabel="mean time (line: 95% interval)" if "low" in table else "mean time")
    axes.margins(x=0.2)
    axes.set_xlim(left=0)
    axes.invert_yaxis()
    return figure


def _bar(axes: Axes, name: str, length: float, colour: str, prefix: str) -> None:
    finite = np.isfinite(length)
    axes.barh(name, length if finite else 0, color=colour, alpha=0.55, height=0.65)
    axes.annotate(
        f"{prefix}{length:.4g}" if finite else "infinite",
        (0, name),
        (6, 0),
        textcoords="offset points",
        va="center",
    )

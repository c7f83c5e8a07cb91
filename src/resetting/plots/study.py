"""The default figure of each observable, for any sweep."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from pandas import DataFrame

from resetting.plots.panels import Groups, draw_agreement, is_logarithmic, small_multiples
from resetting.plots.style import COLOURS, GREY, canvas, symbols
from resetting.plots.trajectory import draw_path

_LABELS = {
    "first_passage": "mean first-passage time",
    "survival": "survival probability",
    "first_passage_density": "first-passage density",
    "density": "density of the propagation phase",
    "tail_density": "density of the propagation phase",
    "stationary": "steady density",
    "refractory": "probability of resting",
    "pathways": "probability",
}
_PROTOCOL_LINES: dict[str, Any] = {"exponential": "-", "sharp": "--"}


def study_figure(table: DataFrame, observable: str, swept: Sequence[str], title: str) -> Figure:
    # The key with the most values comes first, and gets the axis or the colours.
    keys = sorted(
        (key for key in swept if table[key].nunique() > 1), key=lambda key: -table[key].nunique()
    )
    if observable == "optimum":
        figure = _optimum(table, [key for key in keys if not key.startswith("reset.")])
    elif observable == "trajectory":
        figure = _trajectories(table, keys)
    else:
        figure = _agreement(table, observable, keys)
    figure.suptitle(textwrap.fill(title, 70, max_lines=2), parse_math=False, fontsize=12)
    return figure


def _layout(table: DataFrame, observable: str, keys: list[str]) -> tuple[str, list[str], list[str]]:
    """The column along x, those in colour, and those in panels."""
    if observable == "pathways":
        x, colour = ("t", "n") if table.t.nunique() > len(COLOURS) else ("n", "t")
        return x, [colour], [*keys, "phase"]
    own = [column for column in ("x", "t") if column in table]
    varied = [column for column in own if table[column].nunique() > 1]
    x, *others = [*varied, *keys] or own or ["point"]
    return x, others[:1] or [column for column in own if column != x][:1], others[1:]


def _agreement(table: DataFrame, observable: str, keys: list[str]) -> Figure:
    table = table.assign(point=0)
    x, colour_by, panel_by = _layout(table, observable, keys)
    key = [Line2D([], [], color="k", label="theory")]
    if table.simulation.notna().any():
        key.append(Line2D([], [], **symbols(0, "k"), label="simulation"))
    if "low" in table:
        key.append(Line2D([], [], color="k", alpha=0.18, linewidth=8, label="95% interval"))
    figure, panels = small_multiples(
        table,
        colour_by,
        panel_by,
        lambda axes, rows, index: draw_agreement(axes, rows, x, index),
        key,
    )
    values = table.theory[np.isfinite(table.theory) & (table.theory > 0)]
    log_y = (
        observable not in ("pathways", "refractory")
        and len(values)
        and values.max() > 30 * values.min()
    )
    first = panels[0]
    if is_logarithmic(table[x]):
        first.set_xscale("log")
    if log_y:
        first.set_yscale("log", nonpositive="mask")
        if observable not in ("tail_density", "first_passage"):
            first.set_ylim(max(values.min() / 2, values.max() * 1e-9), values.max() * 2)
    if x == "point":
        first.set_xticks([])
    elif x == "n":
        first.locator_params(axis="x", integer=True)
    for axes in panels:
        axes.set(xlabel={"n": "renewals n", "point": ""}.get(x, x), ylabel=_LABELS[observable])
        axes.label_outer()
    if not (finite := np.isfinite(table.theory)).all():
        _explain_gaps(figure, table[~finite], keys)
    return figure


def _explain_gaps(figure: Figure, missing: DataFrame, keys: list[str]) -> None:
    where = Groups.of(missing, keys, 3)
    places = "; ".join(where.rows) + "; …" * (where.total > 3)
    reason = (
        missing.note.dropna().iloc[0] if missing.note.notna().any() else "the value is infinite"
    )
    text = f"Not drawn{f' at {places}' if places else ''}: {reason}."
    figure.supxlabel(textwrap.fill(text, 100), fontsize=9, parse_math=False)


def _optimum(table: DataFrame, keys: list[str]) -> Figure:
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
                "marker": "." * (len(line) < 12),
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
    bound = "≥ " * bool(getattr(rows[0], "speedup_is_bound", False))
    _bar(axes, "no resetting", unreset, GREY, bound)
    for colour, row in zip(COLOURS, rows, strict=False):
        setting = f"{'rate' if row.protocol == 'exponential' else 'time'} {row.parameter:.4g}"
        name = f"{row.protocol}\n{setting if row.helps else 'does not help'}"
        _bar(axes, name, row.mean_time, colour, "" if row.helps else bound)
        if "low" in table and row.helps:
            axes.plot([row.low, row.high], [name, name], "k|-", markersize=8)
    axes.set(xlabel="mean time" + " (line: 95% interval)" * ("low" in table))
    axes.margins(x=0.2)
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


def _trajectories(table: DataFrame, keys: list[str]) -> Figure:
    paths = Groups.of(table, keys, 4).rows
    figure, panels = canvas(len(paths), 1, (6.4, 1 + 2.3 * len(paths)))
    for axes, (label, path) in zip(panels, paths.items(), strict=True):
        draw_path(axes, path)
        axes.set_title(label, fontsize=10)
    return figure

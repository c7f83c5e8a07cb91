"""A tidy table as small multiples: one column along x, some in colour, the rest in panels."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from pandas import DataFrame

from resetting.plots.labels import value_label
from resetting.plots.style import COLOURS, canvas, symbols

_MOST_PANELS, _MOST_PANELS_IN_A_ROW = 12, 4
_MOST_SYMBOLS = 45
# With fewer, a standard error says little and its bar runs off a log axis.
_LEAST_PATHS = 5
# A solid line through fewer points would pass for the theory between them.
LEAST_FOR_A_CURVE = 5


@dataclass(frozen=True)
class Groups:
    """At most `most` of the table's groups, evenly spread, by label."""

    rows: dict[str, DataFrame]
    total: int

    @classmethod
    def of(cls, table: DataFrame, keys: Sequence[str], most: int) -> "Groups":
        groups = list(table.groupby(list(keys))) if keys else [((), table)]
        picks = np.unique(
            np.linspace(0, len(groups) - 1, min(most, len(groups))).round().astype(int)
        )
        return cls({_label(keys, groups[i][0]): groups[i][1] for i in picks}, len(groups))

    def omitted(self, what: str) -> list[str]:
        shown = len(self.rows)
        return [f"{shown} of {self.total} {what} shown"] if shown < self.total else []


def _label(keys: Sequence[str], values: Sequence[Any]) -> str:
    named = (
        value if isinstance(value, str) else value_label(key, value)
        for key, value in zip(keys, values, strict=True)
    )
    return ", ".join(named)


def draw_theory(axes: Axes, rows: DataFrame, x: str, index: int) -> None:
    rows = rows.sort_values(x).replace([np.inf, -np.inf], np.nan)
    style = "_:" if rows.theory.count() < LEAST_FOR_A_CURVE else "-"
    axes.plot(rows[x], rows.theory, style, color=COLOURS[index], markersize=16, markeredgewidth=1.5)


def draw_simulation(
    axes: Axes, rows: DataFrame, x: str, index: int, most: int = _MOST_SYMBOLS
) -> None:
    """Symbols with error bars. One without a standard error is a cross: it may lie far off."""
    seen = rows[(rows.simulation > 0) & np.isfinite(rows.simulation)].sort_values(x)
    if "count" in seen:
        seen = seen[seen["count"] >= _LEAST_PATHS]
    seen = seen.iloc[:: math.ceil(len(seen) / most) or 1]
    sure, unsure = seen[seen.std_error.notna()], seen[seen.std_error.isna()]
    if len(sure):
        axes.errorbar(sure[x], sure.simulation, sure.std_error, **symbols(index), elinewidth=0.8)
    axes.plot(unsure[x], unsure.simulation, **symbols(index, marker="x", markersize=6))


def _groups(
    table: DataFrame, colour_by: Sequence[str], panel_by: Sequence[str], has_errors: bool
) -> tuple[Groups, Groups]:
    most = _MOST_PANELS_IN_A_ROW if has_errors else _MOST_PANELS
    return Groups.of(table, panel_by, most), Groups.of(table, colour_by, len(COLOURS))


def each_series(
    table: DataFrame, colour_by: Sequence[str], panel_by: Sequence[str], has_errors: bool
) -> Iterator[tuple[int, int, DataFrame]]:
    """The index of its panel, that of its colour, and its rows."""
    panels, series = _groups(table, colour_by, panel_by, has_errors)
    for place, panel in enumerate(panels.rows.values()):
        for index, members in enumerate(series.rows.values()):
            if len(shared := panel.index.intersection(members.index)):
                yield place, index, panel.loc[shared]


def small_multiples(
    table: DataFrame,
    colour_by: Sequence[str],
    panel_by: Sequence[str],
    draw: Callable[[Axes, DataFrame, int], None],
    key: Sequence[Line2D],
    has_errors: bool = False,
) -> tuple[Figure, list[Axes]]:
    """`draw(axes, rows, colour index)` draws one series; `key` explains its line styles.

    With `has_errors` the panels lie in one row, above a row of empty ones.
    """
    panels, series = _groups(table, colour_by, panel_by, has_errors)
    count = len(panels.rows)
    columns = 2 if count == 4 or "phase" in panel_by else min(count, 3)
    rows, columns = (1, count) if has_errors else (math.ceil(count / columns), columns)
    width, height = (7.6, 3.8) if count == 1 else (3.3 * columns + 2.6, 2.7 * rows + 0.6)
    if has_errors:
        layout = {"sharex": True, "sharey": "row", "height_ratios": [2.5, 1]}
        figure, grid = canvas(2, columns, (width, height + 1.1), **layout)
    else:
        figure, grid = canvas(rows, columns, (width, height), sharex=True, sharey=True)
    for axes, title in zip(grid, panels.rows, strict=False):
        axes.set_title(title.replace(", ", ",\n") if len(title) > 44 else title, fontsize=10)
    for place, index, members in each_series(table, colour_by, panel_by, has_errors):
        draw(grid[place], members, index)
    for unused in [] if has_errors else grid[count:]:
        unused.remove()
    handles = [
        Line2D([], [], color=COLOURS[i], label=label)
        for i, label in enumerate(series.rows)
        if label
    ]
    omitted = "\n".join(series.omitted("curves") + panels.omitted("panels"))
    figure.legend(
        handles=[*handles, *key], loc="outside right center", title=omitted or None, fontsize=9
    )
    return figure, grid[:count]

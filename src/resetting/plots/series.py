"""A tidy table as groups of rows, and the marks that one group gets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from pandas import DataFrame

from resetting.plots.labels import Labels
from resetting.plots.sheet import Sheet

_MOST_SYMBOLS = 45
# With fewer, a standard error says little and its bar runs off a log axis.
_LEAST_PATHS = 5
# A solid line through fewer points would pass for the theory between them.
LEAST_FOR_A_CURVE = 5
LEVEL_MARK: dict[str, Any] = {"marker": "_", "markersize": 14, "markeredgewidth": 1.5}
POINT_MASS: dict[str, Any] = {"marker": "^", "markevery": [1], "linewidth": 0.9, "markersize": 5}
# The heaviest point masses of a curve get a stem, which reaches to this height of the panel.
_MOST_STEMS = 6
_STEM = 0.9
_LIGHTEST_MASS = 1e-4


@dataclass(frozen=True)
class Groups:
    """At most `most` of the table's groups, evenly spread, by label."""

    rows: dict[str, DataFrame]
    total: int

    @classmethod
    def of(cls, table: DataFrame, keys: Sequence[str], most: int, labels: Labels) -> "Groups":
        groups = list(table.groupby(list(keys))) if keys else [((), table)]
        picks = np.linspace(0, len(groups) - 1, min(most, len(groups))).round().astype(int)
        picked = (groups[index] for index in np.unique(picks))
        rows = {", ".join(map(labels.with_value, keys, values)): rows for values, rows in picked}
        return cls(rows, len(groups))

    def omitted(self, what: str) -> list[str]:
        shown = len(self.rows)
        return [f"{shown} of {self.total} {what} shown"] if shown < self.total else []


def draw_theory(axes: Axes, rows: DataFrame, x: str, look: dict[str, Any]) -> None:
    rows = rows.sort_values(x).replace([np.inf, -np.inf], np.nan)
    if rows.theory.count() < LEAST_FOR_A_CURVE:
        look = {"linestyle": ":"} | look | LEVEL_MARK | {"markevery": None}
    axes.plot(rows[x], rows.theory, **look)


def draw_simulation(
    sheet: Sheet, axes: Axes, rows: DataFrame, x: str, index: int, most: int = _MOST_SYMBOLS
) -> None:
    """Symbols with error bars. One without a standard error is a cross: it may lie far off."""
    if sheet.hides("simulation"):
        return
    seen = rows[(rows.simulation > 0) & np.isfinite(rows.simulation)].sort_values(x)
    if "count" in seen:
        seen = seen[seen["count"] >= _LEAST_PATHS]
    if "point_mass_at" in seen and "bin_low" in seen:  # a bin that holds one shows no density
        places = rows.point_mass_at.to_numpy()
        edges = seen[["bin_low", "bin_high"]].to_numpy()
        seen = seen[~((edges[:, :1] <= places) & (places <= edges[:, 1:])).any(axis=1)]
    seen = seen.iloc[:: math.ceil(len(seen) / most) or 1]
    sure = seen[seen.std_error.notna()]
    unsure = seen[seen.std_error.isna()]
    if len(sure):
        look = sheet.symbols(index, elinewidth=0.8)
        axes.errorbar(sure[x], sure.simulation, sure.std_error, **look)
    if len(unsure):
        axes.plot(unsure[x], unsure.simulation, **sheet.symbols(index, marker="x", markersize=6))


def point_masses(rows: DataFrame) -> DataFrame:
    """Those that are worth a stem."""
    if "point_mass" not in rows:
        return rows[:0]
    return rows[rows.point_mass > _LIGHTEST_MASS].nlargest(_MOST_STEMS, "point_mass")


def draw_point_masses(axes: Axes, rows: DataFrame, colour: Any, index: int) -> None:
    """They have no height on an axis of densities, so each stem carries its weight."""
    height = _STEM - 0.1 * (index % 4)
    across = axes.get_xaxis_transform()
    for row in point_masses(rows).itertuples():
        at = row.point_mass_at
        axes.add_line(Line2D([at, at], [0, height], transform=across, color=colour, **POINT_MASS))
        axes.annotate(
            f"{row.point_mass:.2g}",
            (at, height),
            (0, 4),
            xycoords=across,
            textcoords="offset points",
            color=colour,
            ha="center",
            fontsize="small",
        )

"""A tidy table as groups of rows, and the marks that one group gets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from pandas import DataFrame
from pandas.api.types import is_numeric_dtype

from resetting.plots.labels import Labels
from resetting.plots.sheet import Sheet
from resetting.plots.style import COLOURS

# As many symbols fit side by side on a curve, for each inch of the panel's width.
_SYMBOLS_AN_INCH = 10
_MOST_SHADES = 30
# With fewer, a standard error says little and its bar runs off a log axis.
_LEAST_PATHS = 5
# A solid line through fewer points would pass for the theory between them.
LEAST_FOR_A_CURVE = 5
LEVEL_MARK: dict[str, Any] = {"marker": "_", "markersize": 14, "markeredgewidth": 1.5}
POINT_MASS: dict[str, Any] = {"marker": "^", "markevery": [1], "linewidth": 0.9, "markersize": 5}
# The heaviest point masses of a curve get a stem, which reaches one of these heights of the panel.
_MOST_STEMS = 6
_STEMS = (0.9, 0.79, 0.68, 0.57, 0.46)
_INCHES_A_WEIGHT = 0.42
_LIGHTEST_MASS = 1e-4


class Tables(NamedTuple):
    """All that one figure shows."""

    main: DataFrame
    smooth: DataFrame | None = None  # the theory on a finer grid
    data: DataFrame | None = None
    over: DataFrame | None = None  # of the observable that the key `over` names
    inset: DataFrame | None = None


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

    @classmethod
    def in_colours(cls, table: DataFrame, keys: Sequence[str], most: int, sheet: Sheet) -> "Groups":
        """More than `most` values of one number get a colour bar."""
        is_a_number = len(keys) == 1 and is_numeric_dtype(table[keys[0]])
        if not is_a_number or table[keys[0]].nunique() <= most:
            return cls.of(table, keys, len(COLOURS), sheet.labels)
        found = cls.of(table, keys, _MOST_SHADES, sheet.labels)
        sheet.shade(
            [rows[keys[0]].iloc[0] for rows in found.rows.values()], sheet.labels.of(keys[0])
        )
        return found

    def omitted(self, what: str) -> list[str]:
        shown = len(self.rows)
        return [f"{shown} of {self.total} {what} shown"] if shown < self.total else []


def draw_theory(axes: Axes, rows: DataFrame, x: str, look: dict[str, Any]) -> None:
    rows = rows.sort_values(x).replace([np.inf, -np.inf], np.nan)
    if rows.theory.count() < LEAST_FOR_A_CURVE:
        look = {"linestyle": ":"} | look | LEVEL_MARK | {"markevery": None}
    axes.plot(rows[x], rows.theory, **look)


def draw_simulation(
    sheet: Sheet, axes: Axes, rows: DataFrame, x: str, index: int, most: int = 0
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
    most = most or int(_SYMBOLS_AN_INCH * sheet.panel_size[0]) // (4 if sheet.is_shaded else 1)
    if not sheet.hides("theory"):  # otherwise the symbols are the curve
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


def draw_point_masses(axes: Axes, inches: float, curves: list[tuple[DataFrame, Any]]) -> None:
    """They have no height on an axis of densities, so each stem carries its weight.

    The heaviest come first, and each takes the highest level at which its label has room.
    """
    masses = [(row, colour) for rows, colour in curves for row in point_masses(rows).itertuples()]
    across, axis = axes.get_xaxis_transform(), axes.xaxis.get_transform()
    span = np.ptp(axis.transform(np.array(axes.get_xlim())))
    taken: dict[float, list[float]] = {height: [] for height in _STEMS}
    for row, colour in sorted(masses, key=lambda each: -each[0].point_mass):
        at = row.point_mass_at
        place = inches * axis.transform(np.array([at]))[0] / span
        free = [h for h in _STEMS if all(abs(place - e) > _INCHES_A_WEIGHT for e in taken[h])]
        height = free[0] if free else _STEMS[-1] / 2
        axes.add_line(Line2D([at, at], [0, height], transform=across, color=colour, **POINT_MASS))
        if free:
            taken[height].append(place)
            axes.annotate(
                f"{row.point_mass:.2g}",
                (at, height),
                (0, 4),
                xycoords=across,
                textcoords="offset points",
                color=colour,
                ha="center",
                fontsize="small",
                bbox={"facecolor": "w", "edgecolor": "none", "pad": 0.3},
            )

"""The tables of one figure, and their rows as one tidy table."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pandas import DataFrame, Series, concat
from pandas.api.types import is_numeric_dtype

# Names of columns.
Keys = list[str]

# The columns along which an observable itself may run.
AXES = ["x", "t", "y", "q", "n"]
FRONTS = ["front_left", "front_right"]
# A layer whose columns are empty draws nothing, so none has to ask whether a table has them.
_OPTIONAL = [
    *FRONTS,
    "simulation",
    "std_error",
    "count",
    "bin_low",
    "bin_high",
    "theory_bin",
    "point_mass",
    "point_mass_at",
    "low",
    "high",
    "data",
    "label",
    "set_number",
    "other_parameter",
    "other_mean_time",
    "asymptotic",
]
# A wider range of values gets a log axis.
_WIDE = 30


class Tables(NamedTuple):
    """All that one figure shows. What it lacks is empty."""

    main: DataFrame
    smooth: DataFrame = DataFrame()  # the theory on a finer grid
    data: DataFrame = DataFrame()
    over: DataFrame = DataFrame()  # of the observable that the key `over` names
    inset: DataFrame = DataFrame()


def completed(rows: DataFrame) -> DataFrame:
    return rows.reindex(columns=rows.columns.union(_OPTIONAL, sort=False))


def stacked(**by_role: DataFrame) -> DataFrame:
    """The rows of them all, each with its `role`. Infinite values are gaps."""
    parts = [rows.assign(role=role) for role, rows in by_role.items() if len(rows)]
    return completed(concat(parts, ignore_index=True).replace([np.inf, -np.inf], np.nan))


def best_rates(optimum: DataFrame) -> DataFrame:
    """Of exponential resets, in the column `theory`."""
    return optimum[optimum.protocol == "exponential"].rename(columns={"parameter": "theory"})


def grouped(table: DataFrame, keys: Keys) -> list[tuple[Any, DataFrame]]:
    return list(table.groupby(keys)) if keys else [((), table)]


def varied(table: DataFrame, columns: Keys) -> Keys:
    return [column for column in columns if column in table and table[column].nunique() > 1]


def ranked(table: DataFrame, keys: Keys) -> Keys:
    """The numeric key with the most values comes first, and gets the axis or the colours."""
    return sorted(keys, key=lambda key: (not is_numeric_dtype(table[key]), -table[key].nunique()))


def is_wide(values: Series, ratio: float = _WIDE) -> bool:
    finite = values[np.isfinite(values)]
    return finite.max() > ratio * finite.min() > 0


def moved(rows: DataFrame, x: str, function: Callable[[Any], Any]) -> DataFrame:
    """With a function of each place along x, and of those of the bins and the point masses."""
    places = [x, "bin_low", "bin_high", "point_mass_at"] if is_binned(rows, x) else [x]
    return rows.assign(**rows.filter(places).apply(function))


def is_binned(rows: DataFrame, x: str) -> bool:
    """Whether any bins and point masses lie along x."""
    return x == ("x" if "x" in rows else "t")

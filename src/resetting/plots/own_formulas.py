"""The user's own formulas beside the theory, and their relative errors below it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from pandas import DataFrame

from resetting.plots.labels import literal

_DASHES = [(5, 2), (1, 1.5), (6, 1.5, 1, 1.5), (2.5, 2.5), (9, 2), (4, 1, 1, 1, 1, 1)]
_MARKERS = "1234*."
# Smaller relative errors are rounding, and are drawn at this level.
_ROUNDING = 1e-16
_CLOSE = 0.01


def formula_looks(table: DataFrame) -> dict[str, dict[str, Any]]:
    """For each column that holds a formula."""
    named = [column for column in table if column.startswith("approximation.")]
    named += ["asymptotic"] if "asymptotic" in table and table.asymptotic.notna().any() else []
    looks = {
        column: {"linestyle": (0, dashes), "linewidth": 1.2, "marker": marker}
        for column, dashes, marker in zip(named, _DASHES, _MARKERS, strict=False)
    }
    exact = {"linestyle": "-", "linewidth": 4.5, "alpha": 0.25, "marker": "s"}
    return ({"exact": exact} if "exact" in table else {}) | looks


def _look(look: dict[str, Any], points: int, is_alone: bool) -> dict[str, Any]:
    """Where the theory is hidden, the first formula takes its solid line."""
    if is_alone and look["linestyle"] == (0, _DASHES[0]):
        look = look | {"linestyle": "-", "linewidth": 1}
    return look | ({"marker": ""} if points > 1 else {"linestyle": "none", "markersize": 10})


def _where_close(table: DataFrame, x: str, symbol: str) -> str:
    """The longest stretch along x on which the asymptote is within 1% for every curve."""
    is_close = ((table.asymptotic / table.theory - 1).abs() <= _CLOSE).groupby(table[x]).all()
    stretches = [rows.index for _, rows in is_close[is_close].groupby((~is_close).cumsum())]
    if not stretches or x not in ("t", "x"):
        return "not yet within 1%" if x in ("t", "x") else ""
    if x == "t" and is_close.iloc[-1]:
        return f"within 1% from $t$ = {stretches[-1][0]:.3g}"
    longest = max(stretches, key=len)
    first, last = (f"{end:.3g}".replace("-", "−") for end in longest[[0, -1]])
    return f"within 1% for ${symbol}$ from {first} to {last}"


def formula_key(
    table: DataFrame, points: int, x: str, is_per_time: bool, is_alone: bool
) -> list[Line2D]:
    def label(column: str) -> str:
        if column == "asymptotic":
            return ", ".join(
                filter(None, ["asymptote", _where_close(table, x, "x/t" if is_per_time else x)])
            )
        name = literal(column.removeprefix("approximation."))
        return "exact formula" if column == "exact" else name

    looks = formula_looks(table).items()
    return [
        Line2D([], [], color="k", label=label(name), **_look(look, points, is_alone))
        for name, look in looks
    ]


def draw_formulas(axes: Axes, errors: Axes | None, rows: DataFrame, x: str, colour: Any) -> None:
    """With no `colour` they stand in for the theory, in black."""
    rows = rows.sort_values(x).replace([np.inf, -np.inf], np.nan)
    for column, look in formula_looks(rows).items():
        look = _look(look, len(rows), colour is None) | {"color": colour or "k"}
        axes.plot(rows[x], rows[column], **look)
        error = (rows[column] / rows.theory - 1).abs().replace(np.inf, np.nan)
        thin: dict[str, Any] = {"linewidth": 1.2, "alpha": 0.6} if column == "exact" else {}
        if errors is not None:
            errors.plot(rows[x], error.clip(lower=_ROUNDING), **look | thin)


def scale_errors(errors: Axes, table: DataFrame) -> None:
    """Beside approximations, an exact formula that is right lies below the axis."""
    columns = [column for column in formula_looks(table) if column != "exact"] or ["exact"]
    found = (table[columns].div(table.theory, axis=0) - 1).abs().to_numpy()
    found = found[np.isfinite(found)].clip(_ROUNDING)
    low, high = (found.min(), found.max()) if found.size else (_ROUNDING, 1.0)
    if columns != ["exact"]:
        low, high = max(low, min(high, 1) * 1e-6), min(high, max(10, 100 * low))
    errors.set(yscale="log", ylim=(low / 3, max(3 * high, 1e-12)))

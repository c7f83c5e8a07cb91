"""Which column of a table lies along the horizontal axis, which has colours, and which panels."""

from itertools import takewhile
from typing import NamedTuple

import numpy as np
from pandas import DataFrame, concat
from pandas.api.types import is_numeric_dtype

from resetting.plot_specification import FEW_TIMES
from resetting.plots.figure import StudyFigure
from resetting.plots.series import AXES, FRONTS, Keys, Tables, is_binned, moved, stacked, varied

_NAMED = ["ends_at", "phase", "name"]


class Layout(NamedTuple):
    rows: DataFrame  # of the roles line, point and data, in the order of their column `along`
    x: str  # the column that `along` comes from, or "x/t" or "state" in place of "x"
    others: Keys  # the first gets the colours
    names: list[str]  # along the axis, if that holds names and not numbers


def _order(table: DataFrame, keys: Keys) -> Keys:
    counts = table.filter(AXES + keys).nunique()
    has_many_times = counts.get("t", 0) > FEW_TIMES
    if "n" in table:
        first = "t" if has_many_times else "n"
        return list(dict.fromkeys([first, "n", *varied(table, ["t"]), *keys, "t", "phase"]))
    own = list(table.filter(AXES))
    x, *others = varied(table, own) + keys or own or ["name"]
    is_short = x in ("t", "q") and keys and not has_many_times and counts[x] < counts[keys[0]]
    if is_short and is_numeric_dtype(table[keys[0]]):
        x, others[0] = others[0], x
    others[:0] = [column for column in varied(table, _NAMED) if column != x]
    return [x, *(others or [column for column in own if column != x][:1])]


def _with_total(rows: DataFrame, keys: Keys) -> DataFrame:
    """A steady state's moving and returning particles, and then both together."""
    both = rows[rows.role != "data"].groupby(["role", *keys, "x"])
    total = both[["theory", "simulation", "count"]].sum(min_count=1)
    # The counts of one run in two rare bins are nearly independent.
    total["std_error"] = both.std_error.agg(np.hypot.reduce)
    return concat([rows, total.reset_index().assign(phase="total")], ignore_index=True)


def layout_of(figure: StudyFigure, tables: Tables, keys: Keys) -> Layout:
    table, lines, data = tables[:3]
    # The keys of the model that the data set, and the study does not sweep.
    coordinates = takewhile(lambda column: column != "data", data)
    set_by_data = [key for key in coordinates if key not in ("label", *keys, *AXES, *_NAMED)]
    x, *others = _order(concat([table, data]), keys + varied(data, set_by_data))
    if x not in lines or lines[x].nunique() <= table[x].nunique():
        lines = table
    data = data.assign(has_own_model=data.filter(set(set_by_data) - set(table)).count(axis=1) > 0)
    # A lone value stands at one place without a name.
    rows = stacked(point=table, line=lines, data=data)
    rows["simulation"] = rows.simulation.where(rows.theory.notna())
    if "return_weight" in table:
        rows = _with_total(rows, keys)
    if not is_binned(rows, x):
        rows["point_mass"] = np.nan
    rows["along"], names = rows.get(x, ""), []
    if not is_numeric_dtype(rows.along):
        rows["along"], names = rows.along.factorize()
        x = "state" if x == "x" else x
    elif x == "x" and "t" in rows:
        start = rows.get("x0", figure.specification.start)
        # Against x/t the fronts stand still. Where they are asked for and absent, it shows nothing.
        lacks_fronts = figure.settings.get("mark") == "front" and "front_right" not in lines
        if figure.settings.get("per_time") and not lacks_fronts:
            rows = moved(rows, x, lambda places: (places - start) / rows.t.where(rows.t > 0))
            rows["along"], x = rows.x, "x/t"
            figure.labels.own.setdefault("x", "$(x-x_0)/t$" if np.any(start) else "$x/t$")
        else:  # the table has the speeds of the fronts
            rows[FRONTS] = rows[FRONTS].mul(rows.t, axis=0).add(start, axis=0)
    return Layout(rows.dropna(subset="along").sort_values("along"), x, others, list(names))

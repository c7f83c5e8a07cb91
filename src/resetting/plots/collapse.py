"""`figure.x.formula`: a formula in place of one coordinate, as for a scaling collapse."""

from typing import Any

from pandas import DataFrame

from resetting.formulas.of_keys import formula_of_keys, name_of
from resetting.formulas.typesetting import symbol, typeset
from resetting.plots.figure import StudyFigure
from resetting.plots.series import Keys, Tables, moved


def collapsed(figure: StudyFigure, tables: Tables, coordinates: Keys) -> tuple[str, Tables]:
    """The first of the `coordinates` that the formula uses, and the tables with its values."""
    text, labels = figure.settings["x"]["formula"], figure.labels
    keys = {name_of(key): key for key in (*labels.model, *coordinates, *tables.main)}
    formula = formula_of_keys(text)
    along = next(key for key in coordinates if name_of(key) in formula.names)

    def value(given: Any, rows: DataFrame) -> Any:
        """A key that is no column has the model's value, which may be a formula itself."""
        found = formula_of_keys(str(given))
        used = map(keys.__getitem__, found.names)
        return found.at(
            **{name_of(k): rows[k] if k in rows else value(labels.model[k], rows) for k in used}
        )

    def redrawn(rows: DataFrame) -> DataFrame:
        if along not in rows:
            return rows
        return moved(rows, along, lambda places: value(text, rows.assign(**{along: places})))

    label = typeset(formula.tree, lambda name: labels.symbol(keys[name]) or symbol(name))
    labels.own[along] = labels.own.get("x", f"${label}$")
    return along, Tables._make([*map(redrawn, tables[:-1]), tables.inset])

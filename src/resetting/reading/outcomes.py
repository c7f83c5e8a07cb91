"""How each run ended: it completed, was cut off, or failed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import combinations, compress

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import Array
from resetting.reading.columns import Column, Unused
from resetting.reading.numbers import CellError
from resetting.reading.states import COMPLETED, CUT_OFF, FAILED, NOT_STARTED, states_of
from resetting.reading.table import Table, listed

OUTCOMES = {"completed": COMPLETED, "censored": CUT_OFF, "failed": FAILED}
# For a column of true and false with such a name: what each of the two means.
_FLAGS = {
    r"e|event|observed|event observed|completed|finished|solved|done": (COMPLETED, CUT_OFF),
    r"success|successful|succeeded|ok|passed": (COMPLETED, FAILED),
    r"censored|right censored|timeout|timed out|timedout|cut off": (CUT_OFF, COMPLETED),
    r"crashed|error": (FAILED, COMPLETED),
}
_EXIT_CODE = r"^((exit|return) ?(code|status|value)s?|exitval|rc)$"
_NO_ERROR = {"0", "0:0", ""}
# What `timeout` and a batch system leave behind, so these may not be failures.
_KILLED = {"124", "137", "143", "-9", "-15", "0:9", "0:15", ""}
_OUTCOME_NAME = (
    r"\b(\w*status|state|result|outcome|conclusion|verdict|cens\w*|events?|delta|d|fustat|dead"
    r"|death|died|killed|stopped|aborted|fail\w*|errors?|success|solved|converged|timeout"
    r"|timed out|(response|status|http|exit|return) ?codes?)\b"
)
_TRUE = r"(?i:1([.,]0*)?([ed][-+]?0+)?|t|true|y|yes)"
_TRUE_OR_FALSE = rf"{_TRUE}|(?i:0([.,]0*)?([ed][-+]?0+)?|f|false|n|no)"
_MOST_STATES = 12
# A load tester writes 0 where no answer came, or -1, or nothing.
_HTTP_STATUS = r"0*|-1|101|20\d|30\d|4[0-3]\d|4(44|51|9\d)|5[0-3]\d|599"


class Selector:
    """COLUMN, for the rows where it is true, or COLUMN=VALUE,…"""

    def __init__(self, table: Table, key: str, text: str) -> None:
        name, has_values, values = (text, "", "") if table.find(text) else text.partition("=")
        self.column = table.column(name, key)
        self.is_flag = not has_values
        # A value may hold a comma itself.
        wanted = set(
            map(plain_value, [values] if values in self.column.distinct else values.split(","))
        )
        self.values = [
            cell
            for cell in self.column.distinct
            # Slurm writes CANCELLED by 1234.
            if (
                re.fullmatch(_TRUE, cell)
                if self.is_flag
                else wanted & {plain_value(cell), plain_value(cell.partition(" by ")[0])}
            )
        ]
        self.rows = _among(self.column, self.values)


def _among(column: Column, values: Iterable[str]) -> Array:
    return np.fromiter(map(set(values).__contains__, column.cells), bool)


def plain_value(cell: str) -> str | float:
    with suppress(ValueError):
        if re.search(r"\d", cell):
            return float(cell.replace(",", "."))
    return cell.strip().casefold()


def meaning(column: Column) -> dict[str, int]:
    """Of each value, if the column's name and values leave no doubt."""
    values = column.distinct
    for names, (if_true, if_false) in _FLAGS.items():
        if column.is_called(rf"^(is |was |has )?({names})$") and column.holds_only(_TRUE_OR_FALSE):
            return {cell: if_true if re.fullmatch(_TRUE, cell) else if_false for cell in values}
    if column.is_called(_EXIT_CODE) and _KILLED.isdisjoint(values):
        return {cell: COMPLETED if cell in _NO_ERROR else FAILED for cell in values}
    states = states_of(values)
    return states if {*states, ""}.issuperset(values) else {}


def _holds_states(column: Column) -> bool:
    """Whether it has a word for each run's state, though some may be unknown."""
    knows_some = column.kind == "text" and states_of(column.distinct)
    return bool(knows_some and (column.is_called(_OUTCOME_NAME) or meaning(column)))


def _holds_http_statuses(column: Column) -> bool:
    """Round ones such as 200 and 400 may be settings, where the column has another name."""
    is_telling = column.is_called(r"^$|code|http|resp|stat") or not column.holds_only(r".*0|")
    return is_telling and column.holds_only(_HTTP_STATUS) and not column.holds_only(r"(?!2).*")


def looks_like_outcome(column: Column) -> bool:
    few = column.distinct[: _MOST_STATES + 1]
    if column.kind == "text" and states_of(few):
        return True
    if column.kind in ("duration", "stamp") or len(few) > _MOST_STATES:
        return False
    return column.is_called(f"{_OUTCOME_NAME}|{_EXIT_CODE}") or bool(meaning(column))


class Outcomes:
    """`texts` holds those of the options completed, censored and failed that were given."""

    def __init__(self, table: Table, texts: dict[str, str]) -> None:
        self.table = table
        self.given = {key: Selector(table, key, text) for key, text in texts.items()}
        self.named = [each.column for each in self.given.values()]
        self.states = np.full(len(table.rows), COMPLETED)
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def not_started(self) -> Array:
        """The rows that are no runs, but for those that an option names."""
        rows = np.zeros(self.states.size, bool)
        for column in filter(_holds_states, self.table.columns):
            rows |= _among(column, self._unnamed(column, NOT_STARTED))
        return rows

    def read(self, others: list[Column]) -> Array:
        """The state of each run. `others` are the columns that no option names."""
        likely = list(filter(looks_like_outcome, others))
        worded = list(filter(_holds_states, likely + self.named))
        # Beside a state, an exit code says less, and an `event` in words is what set the run off.
        lesser = [
            column
            for column in set(likely).difference(worded)
            if column.is_called(_EXIT_CODE)
            or (column.is_called("^event$") and column.kind == "text")
        ] * bool(worded)
        likely = [column for column in likely if column not in lesser]
        if "completed" in self.given:
            clear = []
            self.states[:] = CUT_OFF
            self._apply_options()
        else:
            clear = list(filter(meaning, likely))
            for column in clear:
                self._merge(column, meaning(column), "outcomes")
            self._apply_options()
            for column in worded:
                self._require_known(column)
            for column in filter(_holds_http_statuses, () if clear else others + self.named):
                self._refuse_http_errors(column)
        for column in lesser:
            is_odd = column.is_called(_EXIT_CODE) and self._completions(column) - _NO_ERROR
            if is_odd and len(worded[0].distinct) == 1:
                self.warnings.append(
                    "runs with an exit code count as completed, as their state says; if they "
                    f"failed, give --completed {column.option}=0 and --failed {column.option}=…"
                )
        is_told = self.given or any(len(column.distinct) > 1 for column in clear)
        for column in (column for column in likely if column not in clear):
            if len(column.distinct) == 1:
                self.notes.append(f"column {column} is '{column.distinct[0][:20]}' throughout")
            elif not is_told:
                raise InputError(_question(column))
            elif len(self._completions(column)) > 1:
                problem = f"column {column} looks like an outcome and is not used"
                fix = "if it is one, name it with --completed, --censored or --failed"
                self.warnings.append(Unused(f"{problem}; {fix}"))
        return self.states

    def _unnamed(self, column: Column, *states: int) -> dict[str, int]:
        """Its values that stand for these states, and that no option names."""
        named = [cell for s in self.given.values() if s.column is column for cell in s.values]
        known = states_of(column.distinct).items()
        return {cell: state for cell, state in known if state in states and cell not in named}

    def _completions(self, column: Column) -> set[str]:
        """Its values in the runs that count as completed."""
        return set(compress(column.cells, self.states == COMPLETED))

    def _merge(self, column: Column, meanings: dict[str, int], what: str) -> None:
        """Of what two columns say, the higher state holds."""
        said = [meanings.get(cell, COMPLETED) for cell in column.cells]
        self.states = np.maximum(self.states, said)
        self.notes.append(f"{what} from column {column}")

    def _apply_options(self) -> None:
        given = self.given
        for (one, first), (other, second) in combinations(given.items(), 2):
            if first.column is second.column and any(first.rows & second.rows):
                raise InputError(f"{one} and {other} name the same rows; give each its own values")
        for option, selector in given.items():
            self.notes.append(f"{option} runs from column {selector.column}")
            self._compare_with_the_words(option, selector)
        for option, selector in given.items():
            self.states[selector.rows] = OUTCOMES[option]

    def _compare_with_the_words(self, option: str, selector: Selector) -> None:
        """An option is obeyed. Where it goes against what the column says, the user is told."""
        column = selector.column
        if selector.is_flag:
            if not column.holds_only(_TRUE_OR_FALSE):
                raise InputError(f"{option}: {_question(column)}")
            if option != "completed" and COMPLETED in map(meaning(column).get, selector.values):
                self.warnings.append(
                    f"in a column named {column}, true usually marks a completion, not a run that "
                    f"is {option}; if so, use --completed {column.option}"
                )
            return
        if not selector.values:
            values = listed(column.distinct)[:200]
            self.warnings.append(f"{option}: no row has that value; {column} holds {values}")
        if "completed" in self.given:
            for cell in list(self._unnamed(column, FAILED))[:1]:
                fix = f"if those runs failed, add --failed {column.option}={cell}"
                self.warnings.append(f"'{cell}' counts as cut off; {fix}")
        elif known := self._unnamed(column, FAILED, CUT_OFF):
            self._merge(column, known, "other outcomes")

    def _refuse_http_errors(self, column: Column) -> None:
        if errors := sorted(c for c in self._completions(column) if not re.match("[123]", c)):
            raise InputError(
                f"column {column} looks like HTTP statuses, and errors would count as fast "
                f"completions; give --failed {column.option}={','.join(errors)}, or name all "
                f"that completed with --completed {column.option}=VALUE,…"
            )

    def _require_known(self, column: Column) -> None:
        """A state that is not known must not pass for a completion."""
        known, left = states_of(column.distinct), self._completions(column)
        if COMPLETED not in known.values():
            # An empty cell, or one other value beside those that were named, is the completion.
            left = set() if column in self.named and len(left) == 1 else left - {""}
        is_unknown = _among(column, left.difference(known)) & (self.states == COMPLETED)
        for row in np.flatnonzero(is_unknown):
            raise CellError(
                row,
                f"the state '{column.cells[row][:40]}' in column {column} is not known; say how "
                f"such runs ended, with --censored {column.option}=VALUE,… or --failed "
                f"{column.option}=VALUE,…, or name all the completions with --completed "
                f"{column.option}=VALUE,…",
            )


def _question(column: Column) -> str:
    values, name = ", ".join(sorted(column.distinct)), column.option
    hint = f" (in R's survival data, --completed {name}=2)" if values == "1, 2" else ""
    return (
        f"column {column} looks like how each run ended, but its values ({values[:200]}) can mean "
        f"either; say which with --completed {name}=VALUE,…{hint}, and with "
        f"--failed {name}=VALUE,… for runs that ended with no result. If it tells which target "
        "was reached, rename it, as to response"
    )

"""How each run ended: it completed, was cut off, or failed."""

import re
from dataclasses import dataclass, field

import numpy as np

from resetting.errors import InputError
from resetting.numerics.arrays import Array
from resetting.reading.columns import Column
from resetting.reading.numbers import CellError
from resetting.reading.states import COMPLETED, CUT_OFF, FAILED, NOT_STARTED, states_of

# For a column of true and false with such a name: what each of the two means.
_FLAGS = {
    r"e|event|observed|event observed|completed|finished|solved|done": (COMPLETED, CUT_OFF),
    r"success|successful|succeeded|ok|passed": (COMPLETED, FAILED),
    r"censored|right censored|timeout|timed out|timedout|cut off": (CUT_OFF, COMPLETED),
    r"crashed|error": (FAILED, COMPLETED),
}
_EXIT_CODE = re.compile(r"(exit|return) ?(code|status|value)s?|exitval|rc")
# What `timeout` and a batch system leave behind, so these may not be failures.
_KILLED = {"124", "137", "143", "-9", "-15", "0:9", "0:15"}
_OUTCOME_NAME = re.compile(
    r"\b(\w*status|state|result|outcome|conclusion|verdict|cens\w*|events?|delta|d|fustat|dead"
    r"|death|died|killed|stopped|aborted|fail\w*|errors?|success|solved|converged|timeout"
    r"|timed out|(response|status|http|exit|return) ?codes?)\b"
)
_TRUE = re.compile(r"1([.,]0*)?([ed][-+]?0+)?|t|true|y|yes", re.IGNORECASE)
_FALSE = re.compile(r"0([.,]0*)?([ed][-+]?0+)?|f|false|n|no", re.IGNORECASE)
_MOST_STATES = 12


@dataclass(frozen=True)
class Selector:
    """COLUMN, for the rows where it is true, or COLUMN=VALUE,…"""

    column: Column
    values: tuple[str, ...] | None

    def matches(self, cell: str) -> bool:
        if self.values is None:
            return bool(_TRUE.fullmatch(cell))
        spellings = {_plain(cell), _plain(cell.partition(" by ")[0])}  # Slurm's CANCELLED by 1234
        return any(_plain(value) in spellings for value in self.values)

    def rows(self) -> Array:
        chosen = {cell for cell in self.column.distinct if self.matches(cell)}
        return np.array([cell in chosen for cell in self.column.cells], bool)


def _plain(cell: str) -> str | float:
    try:
        return float(cell.replace(",", ".")) if re.search(r"\d", cell) else cell.strip().casefold()
    except ValueError:
        return cell.strip().casefold()


def _is_flag(column: Column) -> bool:
    return all(_TRUE.fullmatch(cell) or _FALSE.fullmatch(cell) for cell in column.distinct)


def meaning(column: Column) -> dict[str, int] | None:
    """Of each value, if the column's name and values leave no doubt."""
    if len(column.distinct) > 1000:
        return None
    if _is_flag(column):
        for names, (if_true, if_false) in _FLAGS.items():
            if re.fullmatch(rf"(is |was |has )?({names})", column.words):
                return {c: if_true if _TRUE.fullmatch(c) else if_false for c in column.distinct}
    if _EXIT_CODE.fullmatch(column.words) and not {*_KILLED, ""} & set(column.distinct):
        return {c: COMPLETED if c in ("0", "0:0") else FAILED for c in column.distinct}
    states = states_of(column.distinct)
    return states if states and set(states) >= set(column.distinct) - {""} else None


def _holds_states(column: Column) -> bool:
    """Whether it has a word for each run's state, though some may be unknown."""
    known = states_of(column.distinct) if column.kind == "text" else {}
    return bool(known and (_OUTCOME_NAME.search(column.words) or meaning(column)))


def not_started(columns: list[Column], given: dict[str, Selector]) -> Array:
    """The rows that are no runs, but for those that an option names."""
    rows = np.zeros(len(columns[0].cells), bool)
    for column in filter(_holds_states, columns):
        own = [each for each in given.values() if each.column is column]
        idle = [cell for cell, state in states_of(column.distinct).items() if state == NOT_STARTED]
        idle = [cell for cell in idle if not any(each.matches(cell) for each in own)]
        rows |= np.isin(column.cells, idle) if idle else False
    return rows


def looks_like_outcome(column: Column) -> bool:
    few = column.distinct[: _MOST_STATES + 1]
    if column.kind == "text" and states_of(few):
        return True
    if column.kind in ("duration", "stamp") or len(few) > _MOST_STATES:
        return False
    return bool(
        _OUTCOME_NAME.search(column.words) or _EXIT_CODE.fullmatch(column.words) or meaning(column)
    )


@dataclass
class Outcomes:
    states: Array
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_outcomes(given: dict[str, Selector], others: list[Column], rows: int) -> Outcomes:
    """`given` holds the options completed, censored and failed, and `others` the unused columns."""
    found = Outcomes(np.full(rows, COMPLETED))
    likely = [column for column in others if looks_like_outcome(column)]
    worded = list(filter(_holds_states, [*likely, *(each.column for each in given.values())]))
    codes = [column for column in likely if worded and _EXIT_CODE.fullmatch(column.words)]
    # Beside a state, an `event` in words is what set the run off.
    causes = [c for c in likely if worded and (c.words, c.kind) == ("event", "text")]
    likely = [column for column in likely if column in worded or column not in codes + causes]
    clear = {} if "completed" in given else {c: m for c in likely if (m := meaning(c))}
    for column, states in clear.items():
        _merge(found, np.array([states.get(cell, COMPLETED) for cell in column.cells]))
        found.notes.append(f"outcomes from column {column.label}")
    _apply_options(found, given)
    for column in () if "completed" in given else likely:
        if column in worded:
            _require_known(column, column.distinct, found.states)
    for column in codes:
        is_odd = (found.states == COMPLETED) & ~np.isin(column.cells, ("0", "0:0", ""))
        if is_odd.any() and len(worded[0].distinct) == 1:
            found.warnings.append(
                f"{is_odd.sum()} runs with an exit code count as completed, as their state says; "
                f"if they failed, give --completed {column.option}=0 and --failed {column.option}=…"
            )
    for column in (column for column in likely if column not in clear):
        if len(column.distinct) == 1:
            found.notes.append(f"column {column.label} is '{column.distinct[0][:20]}' throughout")
        elif not given and not any(len(column.distinct) > 1 for column in clear):
            raise InputError(_question(column))
        elif not _follows(column, found.states):
            found.warnings.append(
                f"column {column.label} looks like an outcome and is not used; if it is one, name "
                "it with --completed, --censored or --failed"
            )
    return found


def _require_known(column: Column, values: list[str], states: Array) -> None:
    """A state that is not known must not pass for a completion."""
    unknown = set(values) - set(states_of(column.distinct))
    for row, cell in enumerate(column.cells if unknown else ()):
        if cell in unknown and states[row] == COMPLETED and (cell or _names_completions(column)):
            name = column.option
            raise CellError(
                row,
                f"the state '{cell[:40]}' in column {column.label} is not known; say how such "
                f"runs ended, with --censored {name}=VALUE,… or --failed {name}=VALUE,…, or "
                f"name all the completions with --completed {name}=VALUE,…",
            )


def _names_completions(column: Column) -> bool:
    return COMPLETED in states_of(column.distinct).values()


def _merge(found: Outcomes, states: Array) -> None:
    """A run that one column calls cut off, and another unsuccessful, was cut off."""
    is_cut = (found.states == CUT_OFF) | (states == CUT_OFF)
    found.states = np.where(is_cut, CUT_OFF, np.maximum(found.states, states))


def _follows(column: Column, states: Array) -> bool:
    """Whether it says no more than the outcomes do: one of its values for the completions."""
    pairs = set(zip(column.cells, states.tolist(), strict=True))
    return len({cell for cell, state in pairs if state == COMPLETED}) <= 1


def _question(column: Column) -> str:
    values, name = ", ".join(sorted(column.distinct)[:_MOST_STATES]), column.option
    hint = (
        f" (in R's survival data, --completed {name}=2)"
        if set(column.distinct) == {"1", "2"}
        else ""
    )
    return (
        f"column {column.label} looks like how each run ended, but its values ({values[:200]}) can "
        f"mean either; say which with --completed {name}=VALUE,…{hint}, and with "
        f"--failed {name}=VALUE,… for runs that ended with no result"
    )


def _apply_options(found: Outcomes, given: dict[str, Selector]) -> None:
    rows = {}
    for option, selector in given.items():
        column = selector.column
        if selector.values is None and not _is_flag(column):
            raise InputError(f"{option}: {_question(column)}")
        rows[option] = selector.rows()
        found.notes.append(f"{option} runs from column {column.label}")
        if not rows[option].any() and selector.values:
            found.warnings.append(
                f"{option}: no row has {', '.join(selector.values)} in {column.label}"
            )
        _compare_with_the_words(found, option, selector, given)
    if "completed" in rows:
        found.states = np.where(rows["completed"], COMPLETED, CUT_OFF)
    for option, state in (("censored", CUT_OFF), ("failed", FAILED)):
        if option in rows:
            found.states[rows[option]] = state
    for column in () if "completed" in given else {each.column for each in given.values()}:
        # One other value beside those that were named can only be the completion.
        left = set(np.array(column.cells)[found.states == COMPLETED].tolist())
        if _holds_states(column) and (len(left) > 1 or _names_completions(column)):
            _require_known(column, list(left), found.states)
    for one, other in (("completed", "censored"), ("completed", "failed"), ("censored", "failed")):
        same = one in given and other in given and given[one].column is given[other].column
        if same and (rows[one] & rows[other]).any():
            raise InputError(f"{one} and {other} name the same rows; give each its own values")


def _compare_with_the_words(
    found: Outcomes, option: str, selector: Selector, given: dict[str, Selector]
) -> None:
    """An option is obeyed. Where it goes against what the column says, the user is told."""
    column, name = selector.column, selector.column.option
    if selector.values is None:
        said = (meaning(column) or {}).items()
        if option != "completed" and any(selector.matches(c) and s == COMPLETED for c, s in said):
            found.warnings.append(
                f"in a column named {column.label}, true usually marks a completion, not a run "
                f"that is {option}; if so, use --completed {name}"
            )
        return
    same = [each for each in given.values() if each.column is column]
    left = [c for c in column.distinct[:1000] if not any(each.matches(c) for each in same)]
    known = {cell: state for cell, state in states_of(column.distinct).items() if cell in left}
    failures = [cell for cell, state in known.items() if state == FAILED]
    if "completed" in given and failures:
        found.warnings.append(
            f"'{failures[0]}' counts as cut off; if those runs failed, add "
            f"--failed {name}={failures[0]}"
        )
    elif "completed" not in given and any(known.values()):
        _merge(found, np.array([known.get(cell, COMPLETED) for cell in column.cells]))
        found.notes.append(f"other outcomes from column {column.label}")

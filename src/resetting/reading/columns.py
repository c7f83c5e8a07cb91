"""What each column of a table is, judged by its name and its values, and which holds the times."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse

import numpy as np

from resetting.numerics.arrays import Array
from resetting.reading.durations import looks_like_duration, looks_like_stamp
from resetting.reading.numbers import CellError, looks_missing, looks_numeric, parse_numbers

TIME_WORDS = (
    r"\b(\w*times?|elapsed\w*|\w*duration|latency|wall\w*|seconds?|secs?|s|ms|millis\w*|us|ns|ps"
    r"|minutes?|mins?|hours?|days?|weeks?|months?|years?|t|tau|fpt|tts|rt|real|took|steps|flips"
    r"|iterations|zeit|dauer|laufzeit|dur[ée]e|temps|tiempo)\b"
)
_STAMP_OR_LIMIT = r"\b(\w*stamp|date\w*|\w*limit|\w*out|cutoff|epoch|start\w*|end\w*|at|max)\b"
_MEASURE = r"\b(elapsed|duration|latency|to)\b"
_LABEL = (
    r"\b(ids?|\w*seed|(job|run|task|build|p|u)id\w*|index|idx|unnamed|port)\b"
    r"|^(run|job|trial|rep|repeat|repetition|replicate|attempt|sample|row|case|frame|step|iter"
    r"|iteration|build|test|subject|no|nr|number|i|k)( (no|nr|num|number|attempt))?$"
)
_COUNT = r"^(counts?|n|freq\w*|weights?|runs|occurrences|(n|num|number)( of)? runs)$"
_KINDS = {"stamp": looks_like_stamp, "duration": looks_like_duration, "number": looks_numeric}
_SAMPLE = 300
# Fewer values than this may rise evenly by chance, or be typed as an example.
_LEAST_FOR_AN_AXIS = 20


class Unused(str):
    """A warning of a column that could change the advice. Beside one, restarts only may help."""


@dataclass(eq=False)
class Column:
    number: int  # from 1
    name: str
    cells: list[str]
    decimal: str | None
    delimiter: str

    def __str__(self) -> str:
        return f"'{self.name[:40]}'" if self.name else str(self.number)

    @property
    def title(self) -> str:
        return f"{self.number} ({self})" if self.name else str(self)

    @property
    def option(self) -> str:
        """As it is typed after an option."""
        return self.name if re.fullmatch(r"[\w.-]+", self.name) else str(self.number)

    @property
    def shown(self) -> str:
        values = ", ".join(cell[:22] or "empty" for cell in self.cells[:3])
        return f"{self} ({values})"

    def is_called(self, pattern: str) -> bool:
        """The pattern sees its name as words in lower case, split at underscores and capitals."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", self.name)
        return bool(re.search(pattern, spaced.casefold().strip()))

    def holds_only(self, pattern: str) -> bool:
        return all(re.fullmatch(pattern, cell) for cell in self.distinct)

    def parse(self) -> Array:
        """NaN where a cell is no number. Where the decimal mark is in doubt, it asks."""
        return parse_numbers(self.cells, self.decimal, self.delimiter)

    def require(self, is_valid: Array, problem: str) -> None:
        """Of each of its cells."""
        for row in np.flatnonzero(~is_valid):
            raise CellError(row, f"'{self.cells[row][:40]}' in column {self} {problem}")

    @cached_property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.cells))

    @cached_property
    def kind(self) -> str:
        """Of most cells: number, duration, stamp, text or empty."""
        spread = self.cells[:: len(self.cells) // _SAMPLE + 1]
        if not (sample := list(filterfalse(looks_missing, spread))):
            return "empty"
        counts = {kind: sum(map(test, sample)) for kind, test in _KINDS.items()}
        best = max(counts, key=counts.__getitem__)
        return best if counts[best] >= len(sample) / 3 else "text"

    @cached_property
    def numbers(self) -> Array:
        """For judging it only, so it never asks."""
        try:
            return self.parse()
        except CellError:
            return parse_numbers(self.cells, "point", "")

    @property
    def is_long(self) -> bool:
        return len(self.cells) >= _LEAST_FOR_AN_AXIS

    @property
    def has_a_times_name(self) -> bool:
        return self.is_called(TIME_WORDS) and not self._has_another_name

    @property
    def _has_another_name(self) -> bool:
        is_no_run = self.is_called(_STAMP_OR_LIMIT) and not self.is_called(_MEASURE)
        return is_no_run or self.is_called(_LABEL)

    @cached_property
    def rises_evenly(self) -> bool:
        """A counter or a time axis, which may start again where files were joined."""
        if self.kind != "number" or not (steps := np.diff(self.numbers)).size:
            return False
        usual = np.sort(steps)[steps.size // 2]
        return np.mean(abs(steps / usual - 1) < 1e-3) >= 0.9

    @property
    def rises(self) -> bool:
        if self.kind == "duration":
            is_sorted = self.cells == sorted(self.cells)
            return self.is_long and is_sorted and len(self.distinct) > len(self.cells) / 2
        return self.is_long and all(np.diff(self.numbers) > 0)

    @cached_property
    def is_stamp(self) -> bool:
        """A date, or a count of seconds or their thousandths since 1970."""
        if self.kind != "number":
            return self.kind == "stamp"
        low, high = np.fmin.reduce(self.numbers), np.fmax.reduce(self.numbers)
        return any(9e8 * unit < low <= high < 2.2e9 * unit for unit in (1, 1e3, 1e6, 1e9))

    @cached_property
    def may_hold_times(self) -> bool:
        """Unless it holds stamps, limits, labels, counts, a counter or an axis."""
        is_axis = self.rises_evenly and (self.is_long or not self.has_a_times_name)
        is_number = self.kind == "number" and not self.is_called(_COUNT)
        is_other = self.is_stamp or self._has_another_name or is_axis
        return (is_number or self.kind == "duration") and not is_other

    @property
    def are_serial_numbers(self) -> bool:
        """Distinct whole numbers that are sorted far from 0, fill their range, or are seeds."""
        values = self.numbers
        if not self.is_long or self.distinct != self.cells or any(values % 1):
            return False
        span, least = np.ptp(values), values.min()
        is_sorted = is_monotone(values) and span < 0.1 * least
        return is_sorted or span < 1.05 * values.size or least > 1e15


def is_monotone(values: Array) -> bool:
    steps = np.diff(values)
    return (all(steps >= 0) or all(steps <= 0)) and int(np.count_nonzero(steps)) > 3


def stamp_pair(columns: list[Column]) -> list[Column]:
    """The only two stamps, if their names say which is the start and which the end."""
    stamps = [c for c in columns if c.is_stamp or (c.kind == "duration" and ":" in c.cells[0])]
    starts = [c for c in stamps if c.is_called(r"\b(start|begin|began)")]
    ends = [c for c in stamps if c.is_called(r"\b(end(ed|time)?\b|finish|complet|stop)")]
    has_others = any(c.is_stamp and c not in starts + ends for c in stamps)
    return starts + ends if len(starts) == len(ends) == 1 and not has_others else []


def choose_times(columns: list[Column]) -> list[Column]:
    """The one column that leaves no doubt, or none."""
    possible = [c for c in columns if c.may_hold_times]
    named = [c for c in possible if c.has_a_times_name or c.kind == "duration"]
    if len(columns) == 1:
        (only,) = columns
        is_example = only.rises_evenly and not (only.is_long or only.is_called(_LABEL))
        is_doubted = only.are_serial_numbers and not only.has_a_times_name
        # Text is left to the parser, which names the line at fault.
        is_clear = is_example or only.kind == "text" or (only.may_hold_times and not is_doubted)
    elif len(named) == 1:
        (only,) = named
        has_company = len(possible) > 1 or only.kind == "duration"
        is_clear = not (only.rises and has_company)
    elif len(possible) == 1:
        (only,) = possible
        # A column with any other name serves only if nothing else could be meant, read or not.
        has_others = any(
            c.is_stamp
            or c.has_a_times_name
            or (c.is_called(_LABEL) and c.kind in ("number", "duration") and not c.rises_evenly)
            for c in columns
            if c is not only
        )
        is_varied = len(only.distinct) > 2 or len(only.cells) < 5
        is_clear = is_varied and not (has_others or only.are_serial_numbers or only.rises)
    else:
        return []
    return [only] if is_clear else []

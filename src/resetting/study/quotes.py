"""The key `quote`: the numbers that a manuscript takes from the tables."""

import math
import re
from typing import Annotated, Any

from pydantic import Field

from resetting.validation import (
    Block,
    Count,
    SettingError,
    Settings,
    Text,
    as_number,
    satisfying,
    suggest,
)

QuoteName = Annotated[
    str,
    satisfying(
        re.compile(r"[A-Za-z0-9_.-]+").fullmatch,
        "a name may hold only letters, digits, dots, hyphens and underscores",
    ),
]


class Quote(Block):
    """One cell of a table: its column, and `at` which values of the other columns."""

    table: Text
    column: Text = "theory"
    at: dict[Text, Text] = Field(default={})
    digits: Count = Field(default=3, ge=1, le=15)

    def matching(self, rows: list[Settings]) -> list[Settings]:
        for key, value in self.at.items():
            if key not in rows[0]:
                problem = f"is not a column that picks rows of this table; {suggest(key, rows[0])}"
                raise SettingError(("at", key), problem)
            values = ", ".join(list(dict.fromkeys(str(row[key]) for row in rows))[:12])
            if not (rows := [row for row in rows if _is_same(row[key], value)]):
                raise SettingError("at", f"matches no row; {key} takes the values {values}")
        return rows

    def require_one_row(self, rows: list[Settings]) -> None:
        first, *others = found = self.matching(rows)
        if open_keys := [key for key in first if any(row[key] != first[key] for row in others)]:
            raise SettingError("at", f"matches {len(found)} rows; add {' and '.join(open_keys)}")


def _is_same(cell: Any, given: str) -> bool:
    try:
        return math.isclose(float(cell), float(as_number(given)))
    except (TypeError, ValueError):
        return str(cell) == given

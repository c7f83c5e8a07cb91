"""The key `quote`: the numbers that a manuscript takes from the tables."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from resetting.validation import Block, Count, SettingError, Text, as_number, suggest


def _usable(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_.-]+", name):
        raise ValueError("a name may hold only letters, digits, dots, hyphens and underscores")
    return name


QuoteName = Annotated[str, AfterValidator(_usable)]


class Quote(Block):
    """One cell of a table: its column, and `at` which values of the other columns."""

    table: Text
    column: Text = "theory"
    at: dict[Text, Text] = Field(default_factory=dict)
    digits: Annotated[Count, Field(ge=1, le=15)] = 3

    def matches(self, row: Mapping[str, Any]) -> bool:
        return all(_is_same(row.get(key), value) for key, value in self.at.items())

    def require_one_row(self, rows: list[dict[str, Any]]) -> None:
        for key in (key for key in self.at if key not in rows[0]):
            raise SettingError(
                ("at", key),
                f"is not a column that picks rows of this table; {suggest(key, rows[0])}",
            )
        found = [row for row in rows if self.matches(row)]
        if not found:
            key = next(
                (k for k, v in self.at.items() if not any(_is_same(r[k], v) for r in rows)), ""
            )
            values = ", ".join(list(dict.fromkeys(str(row.get(key)) for row in rows))[:12])
            fix = f"{key} takes the values {values}" if key else "no point has all these values"
            raise SettingError("at", f"matches no row; {fix}")
        if len(found) > 1:
            open_keys = [key for key in found[0] if len({row[key] for row in found}) > 1]
            raise SettingError("at", f"matches {len(found)} rows; add {' and '.join(open_keys)}")


def _is_same(cell: Any, given: str) -> bool:
    try:
        return math.isclose(float(cell), float(as_number(given)), rel_tol=1e-9)
    except (TypeError, ValueError):
        return str(cell) == given

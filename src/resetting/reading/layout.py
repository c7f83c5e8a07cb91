"""Where in a file's rows the data begin, and which row names their columns."""

import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from resetting.errors import InputError
from resetting.reading.cells import Cells, Row
from resetting.reading.durations import looks_like_duration, looks_like_stamp
from resetting.reading.numbers import CellError, ambiguous_comma, looks_missing, looks_numeric

_UNIT = re.compile(
    r"[\[(].*[\])]|(in )?([mµμunpf]?s(ecs?)?|(milli|micro|nano)?seconds?|min(utes?)?|h|hrs?|hours?"
    r"|days?|[mµμunpc]?m|å|a(ngstroms?)?|rad(ians?)?|deg(rees?)?|°|k_?b?t|m?ev|kj|kcal|%)"
    r"(\^?-?\d)?([/ *·]\S+)*|1/\S+",
    re.IGNORECASE,
)
_MOST_NAMED = 8
_PARAMETER = re.compile(r"^\S+ ?=")


@dataclass
class Table:
    lines: list[int]
    rows: list[Row]
    header: Row | None
    notes: list[str]
    heading: frozenset[Row] = frozenset()  # the rows above the data, which joined files repeat
    units: Row = ()  # from a row of their own
    header_line: int = 1  # or the line of the first row, if there is no header

    def column(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    @property
    def width(self) -> int:
        return _usual_width(self.rows)

    def account(self, roles: dict[str, int]) -> str:
        """The column that gave each quantity, and those that gave none."""

        def named(index: int) -> str:
            name = "".join((self.header or ())[index : index + 1])
            return f"{index + 1} ('{name[:40]}')" if name else str(index + 1)

        used = ", ".join(f"{role} from column {named(index)}" for role, index in roles.items())
        others = [named(index) for index in range(self.width) if index not in roles.values()]
        more = ", …" * (len(others) > _MOST_NAMED)
        return used + f" (not used: {', '.join(others[:_MOST_NAMED])}{more})" * bool(others)

    def keep(self, rows: list[int]) -> None:
        self.lines, self.rows = [self.lines[i] for i in rows], [self.rows[i] for i in rows]


def is_unit(cell: str) -> bool:
    """A dash stands for none."""
    return cell in ("-", "–", "—") or bool(_UNIT.fullmatch(cell))


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) or looks_like_duration(cell) or looks_like_stamp(cell)


def _usual_width(rows: list[Row]) -> int:
    return Counter(map(len, rows[:-500:-1] + rows[:500])).most_common(1)[0][0]


def numeric_columns(rows: list[Row]) -> list[int]:
    sample = rows[-200:] + rows[:200]
    counts = Counter(index for row in sample for index, cell in enumerate(row) if _is_value(cell))
    return sorted(index for index, count in counts.items() if count >= max(counts.values()) / 2)


def plain(name: str) -> str:
    """A column's name, whatever its case and padding."""
    return unicodedata.normalize("NFC", " ".join(name.split())).casefold()


def find_table(cells: Cells, path: Path, names: list[str]) -> Table:
    """`names` are columns that the user asked for, which point to the header."""
    if (place := _row_of_units(cells)) is None:
        return _find_table(cells, path, names)
    rows, lines = list(cells.rows), list(cells.lines)
    units, line = rows.pop(place), lines.pop(place)
    comments = cells.comments | {line: cells.comments.get(line - 1, ())}
    table = _find_table(replace(cells, rows=rows, lines=lines, comments=comments), path, names)
    notes = [*table.notes, f"a row of units skipped: {line}"]
    return replace(table, notes=notes, units=units, heading=table.heading | {units})


def _row_of_units(cells: Cells) -> int | None:
    """It stands between the names and the numbers."""
    above = cells.header or cells.comments.get(cells.lines[0] - 1, ()) if cells.rows else ()
    for place, (row, below) in enumerate(pairwise(cells.rows[:100])):
        names = [name for name in above if name]
        has_names = len(names) >= max(len(below) - 1, 1) and all(map(is_name, names))
        over_numbers = [cell for cell, value in zip(row, below, strict=False) if _is_value(value)]
        has_units = any(map(_UNIT.fullmatch, over_numbers))
        has_units |= len(over_numbers) > 1 and set(row) - {""} in ({"-"}, {"–"}, {"—"})
        has_units &= not any(map(_is_value, set(row) - {"1"}))
        is_header = len(names) < len(below) and all(map(is_name, row)) and len(row) == len(below)
        if has_names and has_units and not is_header:
            return place
        if sum(map(_is_value, row)) > len(row) / 2:
            break
        above = row
    return None


def _find_table(cells: Cells, path: Path, names: list[str]) -> Table:
    rows, lines = cells.rows, cells.lines
    with_numbers = [row for row in rows[:500] if any(map(_is_value, row))]
    if not with_numbers:
        hint = f" (line {lines[-1]} holds '{' '.join(rows[-1])[:40]}')" if rows else ""
        raise InputError(f"{path}: no numbers found{hint}; write one value a line")
    if cells.header is not None:
        return Table(lines, rows, cells.header or None, list(cells.notes))
    if not names and _is_one_line(rows):
        values: list[Row] = [(cell,) for cell in rows[-1][: len(rows[-1]) - (rows[-1][-1] == "")]]
        label = values.pop(0) if is_name(values[0][0]) else None
        return Table([lines[-1]] * len(values), values, label, _skipped(lines[:-1]))
    width = _usual_width(with_numbers)
    start = _after_named_header(rows, names) or _first_data_row(
        rows, numeric_columns(with_numbers), width
    )
    has_index = is_index([row[0] for row in rows[start : start + 100]])
    header = _as_header(rows[start - 1], width, cells.delimiter, has_index) if start else None
    above = lines[: start - (header is not None)]
    if header is None and (comment := cells.comments.get(lines[start] - 1)):
        # As numpy.savetxt writes it, or WHAM, which aligns it with tabs.
        forms = comment, tuple(filter(None, comment)), tuple(" ".join(comment).split())
        header = next(
            (form for form in forms[: 2 + cells.delimiter.isspace()] if len(form) == width), None
        )
    notes = cells.notes + _skipped(above)
    if (skipped := lines[-1] - lines[start] + 1 - len(rows[start:])) > 0:
        notes.append(f"{skipped} blank or comment line(s) among the data skipped")
    header_line = lines[max(start - (header is not None), 0)]
    return Table(
        lines[start:], rows[start:], header, notes, frozenset(rows[:start]), header_line=header_line
    )


def _is_one_line(rows: list[Row]) -> bool:
    """Whether the last row holds all the times, with at most a title or a name above it."""
    if len(rows) > 5 or sum(map(looks_numeric, rows[-1])) < 3:
        return False
    return all(len(row) != len(rows[-1]) and any(map(is_name, row)) for row in rows[:-1])


def is_name(cell: str) -> bool:
    """Text that cannot be a mistyped or missing number."""
    mistyped = re.match(r"[-+−.,]?\d+(?!.*[^\W\d]{3})", cell)
    return not (looks_missing(cell) or _is_value(cell) or mistyped)


def _after_named_header(rows: list[Row], names: list[str]) -> int:
    wanted = {plain(name) for name in names if not name.strip().isdecimal()}
    for start, (row, below) in enumerate(pairwise(rows[:100]), 1):
        if wanted and wanted <= set(map(plain, row)) and any(map(_is_value, below)):
            return start
    return 0


def _first_data_row(rows: list[Row], numeric: list[int], width: int) -> int:
    below_header = False
    for start, (row, below) in enumerate(pairwise([*rows[:500], ()])):
        filled = [row[index] for index in numeric if index < len(row) and row[index]]
        # A first row with an empty or a damaged time must not pass for a second header.
        damaged = re.fullmatch(r"[^=:]*(^| )\d[\d.,]*( [^=:]*)?", " ".join(row))
        if below_header and (damaged or (len(row) == width and not filled)):
            return start
        # A workbook pads every row to one width, so a title is told from a header by its cells.
        names = [cell for cell in row if cell]
        is_full = len(row) == width and len(names) >= min(width, max(sum(map(bool, below)), 2))
        below_header = is_full and all(map(is_name, names))
        is_pandas_header = start == 0 and row == ("", "0")
        if filled and not (
            any(map(is_name, filled)) or is_pandas_header or _is_parameter_line(row, below, width)
        ):
            return start
    return 0


def _is_parameter_line(row: Row, below: Row, width: int) -> bool:
    stands_out = any(map(is_name, row)) or len(below) == width < len(row)
    return len(row) != width and (stands_out or all(map(is_name, below)))


def _as_header(row: Row, width: int, delimiter: str, has_index: bool) -> Row | None:
    # "time (n=10)" and "mean n=20" are names. "D=1" and "{'seed': 7}" are parameters.
    outside = [re.sub(r"\(.*?\)|\[.*?\]", "", cell) for cell in row]
    is_mapping = any(re.search(r"^\{|: *[-\d]", cell) for cell in outside)
    if (
        is_mapping
        or all(map(looks_numeric, row))
        or all(map(_PARAMETER.search, filter(None, outside)))
    ):
        return None
    if width == 1 and delimiter.isspace():
        return (" ".join(row),)
    words = tuple(" ".join(row).split())
    if delimiter == "  " and len(row) < len(words) == width and not has_index:
        return words  # a wide name leaves only one space before it
    if len(row) == width - 1 and delimiter != ",":
        return ("", *row)  # pandas and R leave the index without a name
    fits = len(row) >= width - 1 and (len(row) <= width or not delimiter.isspace())
    return row if fits else None


def _skipped(lines: list[int]) -> list[str]:
    return [f"{len(lines)} line(s) above the data skipped: {listed(lines)}"] if lines else []


def listed(lines: list[int]) -> str:
    return ", ".join(map(str, lines[:5])) + (", …" if len(lines) > 5 else "")


def repair_rows(table: Table, delimiter: str, decimal: str | None, column: str | None) -> None:
    _join_numbers_split_at_commas(table, delimiter, decimal, column)
    _refuse_ragged_rows(table, delimiter)


def _join_numbers_split_at_commas(
    table: Table, delimiter: str, decimal: str | None, column: str | None
) -> None:
    """A lone column of 1,5 or 1,234 has the look of two columns."""
    if delimiter != "," or (table.header and len(table.header) > 1):
        return
    if not all(
        re.fullmatch(r"-?\d+(,\d+([eEdD][-+]?\d+)?)?", ",".join(row)) for row in table.rows[:1000]
    ):
        return
    pairs = [(index, row) for index, row in enumerate(table.rows[:1000]) if len(row) == 2]
    if not pairs or (not table.header and (column is not None or is_index(table.column(0)))):
        return
    # No whole number begins with 0, and no table has rows of two widths.
    certain = len(pairs) < len(table.rows[:1000]) or any(
        re.match(r"0\d", row[1]) for _, row in pairs
    )
    if not (table.header or decimal or certain):
        error = ambiguous_comma(pairs[0][0], ",".join(pairs[0][1]))
        raise CellError(
            error.index, f"{error.problem}, or if these are two columns pick one with --column 2"
        )
    table.rows = [(",".join(row),) for row in table.rows]


def _refuse_ragged_rows(table: Table, delimiter: str) -> None:
    """Where a cell may have slipped into another column."""
    width, by_space = table.width, delimiter in (" ", "  ")
    limit = max(width, len(table.header or ())) if delimiter else math.inf
    if (
        delimiter == ","
        and table.header
        and len(table.header) < width
        and not is_index(table.column(0))
    ):
        limit = len(table.header)
    for index, row in enumerate(table.rows):
        if (len(row) > limit and any(row[int(limit) :])) or (by_space and len(row) != width):
            raise CellError(
                index,
                f"'{' '.join(row)[:60]}' has {len(row)} fields "
                f"where {min(width, limit)} are expected; "
                "correct this row, and write decimals with a point",
            )


def is_index(cells: list[str]) -> bool:
    first = int(cells[0] == "1")
    return len(cells) > 1 and all(cell == str(index) for index, cell in enumerate(cells, first))

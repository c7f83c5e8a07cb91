"""A table of a chain's transitions: from, to, and perhaps a rate."""

import re
import unicodedata
from pathlib import Path

from resetting.errors import InputError
from resetting.reading.cells import Cells, Row
from resetting.reading.extra_rows import is_summary_label
from resetting.reading.layout import Table, is_index, is_name, is_unit, listed, plain
from resetting.reading.numbers import CellError, looks_numeric, parse_numbers

_ROLES = (
    re.compile(r"(from|source|src|origin|start|tail)[ _]?(state|node)?[ _]?(id)?"),
    re.compile(r"(to|target|dst|dest|destination|end|head)[ _]?(state|node)?[ _]?(id)?"),
    re.compile(
        r"(transition[ _])?(rate([ _]constant)?|weight|k|w|value|p|prob(ability)?)s?( ?[(\[].*)?"
    ),
)
# A column of numbers with such a name is never taken for the rate.
_NO_RATE = re.compile(
    r"(.*[ _])?(id|index|key|label|name|type|sign|no\.?|nr|#|t|ts|time|timestamp|date|year|length"
    r"|distance|cost)?( ?[(\[].*)?|unnamed.*"
)
# Whole numbers that are all this large are seconds since 1970.
_TIME_STAMP = 3e8
_TOP = 10
# What NetworkX writes after the two nodes, and one entry of that.
_ATTRIBUTES = re.compile(r"\{.*\}")
_ATTRIBUTE = re.compile(r"""['"]([^'"]*)['"]: ?(?:np\.\w+\()?([^,})]+)""")


def edges_in(
    cells: Cells, path: Path, decimal: str | None
) -> tuple[list[tuple[str, str, float, int]], str]:
    """Each with its line, and what was read in words."""
    table = _table(cells, path)
    try:
        _unpack_attributes(table, cells.delimiter)
        columns = _columns(table)
        rates = _rates(table, columns, decimal, cells.delimiter)
    except CellError as error:
        raise InputError(f"{path}, line {table.lines[error.index]}: {error.problem}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    roles = dict(zip(("'from'", "'to'", "the rate"), columns, strict=False))
    used = table.account(roles) + ", every rate 1" * (len(columns) == 2)
    ends = (map(state_name, table.column(index)) for index in columns[:2])
    return list(zip(*ends, rates, table.lines, strict=True)), "; ".join([used, *table.notes])


def state_name(cell: str) -> str:
    """NumPy writes the state 3 as 3.000e+00."""
    if "." in cell and re.fullmatch(r"\d+\.\d*(e[-+]\d+)?", cell) and float(cell).is_integer():
        return str(int(float(cell)))
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell)


def _table(cells: Cells, path: Path) -> Table:
    # A title, or Excel's sep= line, may stand above the header.
    top = next((i for i, row in enumerate(cells.rows[:_TOP]) if names_from_and_to(row)), 0)
    if any(len(row) == len(cells.rows[top]) and all(row) for row in cells.rows[:top]):
        top = 0
    notes = cells.notes + [f"line(s) above the header skipped: {listed(cells.lines[:top])}"] * bool(
        top
    )
    table = Table(cells.lines[top:], cells.rows[top:], cells.header or None, notes)
    if table.rows and not table.header and _is_header(table.rows):
        table.header, table.rows, table.lines = table.rows[0], table.rows[1:], table.lines[1:]
        if table.rows and _holds_units(table.rows[0], table.rows[1:]):
            table.notes.append(f"a row of units skipped: {table.lines[0]}")
            table.rows, table.lines = table.rows[1:], table.lines[1:]
    if not table.rows:
        raise InputError(f"{path}: holds no edge; write one a line, as in: free, bound, 2")
    comment = cells.comments.get(table.lines[0] - 1, ())
    if not table.header and names_from_and_to(comment) and len(comment) == len(table.rows[0]):
        table.header = comment
    last = table.rows[-1]
    is_short = not all(last[:2]) or len(last) < len(table.rows[0])
    if len(table.rows) > 1 and is_short and any(map(is_summary_label, last[:2])):
        table.notes.append(f"a total skipped: {table.lines[-1]}")
        table.rows, table.lines = table.rows[:-1], table.lines[:-1]
    return table


def _holds_units(row: Row, others: list[Row]) -> bool:
    states = {cell for each in others for cell in each}
    return all(not cell or (is_unit(cell) and cell not in states) for cell in row)


def _unpack_attributes(table: Table, delimiter: str) -> None:
    """NetworkX's dictionary becomes a column for its weight, which by default is 1."""
    if not table.rows[0][-1].endswith("}"):
        return
    others = set()
    for index, row in enumerate(table.rows):
        if not _ATTRIBUTES.fullmatch(text := delimiter.join(row[2:])):
            continue
        entries = {key: value.strip() for key, value in _ATTRIBUTE.findall(text)}
        rates = [key for key in entries if _ROLES[2].fullmatch(plain(key))]
        rates = ["weight"] if "weight" in rates else rates
        numbers = [key for key, value in entries.items() if looks_numeric(value)]
        if len(rates) > 1 or (numbers and not rates):
            raise CellError(
                index,
                f"it is not clear which of {', '.join(numbers)[:60]} is the rate, if any; write "
                f"the file with networkx.write_edgelist(graph, path, data=['{numbers[0][:20]}'])",
            )
        others |= set(entries) - set(rates)
        table.rows[index] = (*row[:2], entries[rates[0]] if rates else "1")
    table.notes += [f"attribute(s) not used: {', '.join(sorted(others))[:100]}"] * bool(others)


def _roles(header: Row) -> list[list[int]]:
    return [[i for i, name in enumerate(header) if role.fullmatch(plain(name))] for role in _ROLES]


def names_from_and_to(header: Row) -> bool:
    origins, destinations, _ = _roles(header)
    return bool(origins and destinations)


def _is_header(rows: list[Row]) -> bool:
    first, *others = rows[:10_000]
    if first[-1].endswith("}"):
        return False
    states = {cell for row in others for cell in row[:2]}
    is_named = names_from_and_to(first)
    if len(first) > 2:
        has_names = all(is_name(cell) or not cell for cell in first[2:]) and any(first[2:])
        is_of_rates = bool(_roles(first)[2]) or not states & set(first[:2])
        return not first[0] or (has_names and (is_named or is_of_rates))
    if not others or states & set(first):
        return False
    return is_named or (all(map(looks_numeric, states)) and not any(map(looks_numeric, first)))


def _columns(table: Table) -> list[int]:
    """Those of from, to and, if there is one, the rate."""
    header = table.header or ()
    width = len(table.rows[0])
    origins, destinations, rates = _roles(header)
    if len(origins) == len(destinations) == 1 and len(header) == width:
        ends = origins + destinations
    else:
        first = int(bool(header) and not header[0] and is_index(table.column(0)))
        ends = [first, first + 1] if 2 <= width - first <= 3 else []
    rates = [index for index in rates if index not in ends]
    if ends and len(rates) == 1:
        return ends + rates
    candidates = [
        index
        for index in range(width)
        if index not in ends
        and not (len(header) == width and _NO_RATE.fullmatch(plain(header[index])))
        and (not header or any(re.match(r"[-+.]?\d", cell) for cell in table.column(index)[:1000]))
    ]
    if not ends or len(candidates) > 1:
        names = f" ({', '.join(header)[:100]})" if header else ""
        raise InputError(f"has {width} column(s){names}; name those to use from, to and rate")
    return ends + candidates


def _rates(table: Table, columns: list[int], decimal: str | None, delimiter: str) -> list[float]:
    width = len(table.rows[0])
    for index, row in enumerate(table.rows):
        if len(row) != width or not all(row[column] for column in columns):
            raise CellError(
                index,
                f"'{' '.join(row)[:60]}' has a field too few or too many; give from and to in "
                "every row, and a rate in all or in none",
            )
    if len(columns) == 2:
        return [1.0] * len(table.rows)
    texts = table.column(columns[2])
    rates = parse_numbers(texts, decimal, delimiter).tolist()
    for index in (index for index, rate in enumerate(rates) if rate != rate):
        raise CellError(index, f"the rate '{texts[index][:40]}' is not a number; correct it")
    are_stamps = all(text.isdecimal() for text in texts) and min(rates) > _TIME_STAMP
    if are_stamps and not _roles(table.header or ())[2]:
        raise CellError(
            0, f"'{texts[0]}' looks like a time stamp; add a header: from,to,time or from,to,rate"
        )
    return rates

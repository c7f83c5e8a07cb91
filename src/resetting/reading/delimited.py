"""Plain text with delimiters or aligned columns, and the ARFF form of it."""

import csv
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from resetting.errors import InputError
from resetting.reading import cells as limits
from resetting.reading.cells import Cells, limit_rows
from resetting.reading.declared import declared_in
from resetting.reading.durations import looks_like_duration
from resetting.reading.layout import is_index
from resetting.reading.numbers import looks_numeric

_COMMENT = ("#", "%", "//", "!", "@")
_SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?])")
_QUOTED_ROW = re.compile(r'^[^"\n#]*+(?:(?<![^,;\t\n"])"[^"]{0,10000}+"[^"\n]*+)++$', re.MULTILINE)
# The delimiter is judged on this much of a line.
_SAMPLE = 2000
# A space that joins a number to its unit.
_JOINED = re.compile(r"(\d) (?=[mµun]?s\b|sec\b|min\b)")
# A line across a table, or a Markdown fence around one.
_RULE = re.compile(r"[-=+|: ]{4,}|\s*(```|~~~).*")
_THOUSANDS = re.compile(r"[-+]?\d{1,3}( \d{3})+([.,]\d+)?")


def from_text(text: str, path: Path, decimal: str | None, holds_names: bool = False) -> Cells:
    limit_rows(text.count("\n") - 1, path)
    if '"' in text:  # a quoted cell may hold line ends; those after it keep the count of lines
        text = _QUOTED_ROW.sub(
            lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text
        )
    numbered = [
        (n, line) for n, line in enumerate(text.split("\n"), 1) if line and not line.isspace()
    ]
    comments = {
        n: line
        for n, line in numbered
        if line.lstrip().startswith(_COMMENT) and not _SPREADSHEET_ERROR.match(line)
    }
    numbered = [
        (n, line) for n, line in numbered if n not in comments and not _RULE.fullmatch(line)
    ]
    _limit_fields(max((line for _, line in numbered), key=len, default=""), path)
    lines = [line for _, line in numbered]
    top = [line for n, line in comments.items() if not numbered or n < numbered[0][0]]
    if declared := declared_in(top, len(lines[0].split()) if lines else 0):
        cells = Cells(delimiter=" ", header=declared.header, declared=declared)
        numbered = _only_data_set(numbered, path)
    else:
        cells = Cells(delimiter=(_between_names if holds_names else _delimiter)(lines, decimal))
    delimiter = cells.delimiter
    if not declared:
        _refuse_rows_as_comments(comments, numbered, delimiter, path)
    for n, line in list(comments.items())[:100]:
        cells.comments[n] = tuple(map(str.strip, _split(line.lstrip("#%/!@ "), delimiter)))
    if (
        delimiter == " "
        and numbered
        and not holds_names
        and _JOINED.search(numbered[-1][1][:_SAMPLE])
    ):
        joined = ((n, _JOINED.sub("\\1\0", line)) for n, line in numbered)
        rows = ((n, [c.replace("\0", " ") for c in _split(line, " ")]) for n, line in joined)
        return cells.extend(rows, path)
    return cells.extend(((n, _split(line, delimiter)) for n, line in numbered), path)


def _refuse_rows_as_comments(
    comments: dict[int, str], numbered: list[tuple[int, str]], delimiter: str, path: Path
) -> None:
    """A first cell such as #1 may be a name, where the rest of the line is like the data."""
    if len(last := _split(numbered[-1][1], delimiter) if numbered else []) < 2:
        return
    numeric = [looks_numeric(cell.strip()) for cell in last[1:]]
    for n, line in comments.items():
        cells = [cell.strip() for cell in _split(line, delimiter)]
        is_alike = list(map(looks_numeric, cells[1:])) == numeric and (
            any(numeric) or n > numbered[0][0]
        )
        if is_alike and re.fullmatch(r"[#%@!]\w[\w.]*", cells[0]):
            raise InputError(
                f"{path}, line {n}: '{line.strip()[:40]}' may be a row or a comment; for a row put "
                f'"{cells[0][:20]}" in double quotes, and for a comment a space after {cells[0][0]}'
            )


def _only_data_set(numbered: list[tuple[int, str]], path: Path) -> list[tuple[int, str]]:
    """In an .xvg file a line of & ends one."""
    end = next((i for i, (_, line) in enumerate(numbered) if line.strip() == "&"), len(numbered))
    for n, line in numbered[end:]:
        if line.strip() != "&":
            raise InputError(f"{path}, line {n}: a second data set begins; keep one in the file")
    return numbered[:end]


def _split(line: str, delimiter: str) -> list[str]:
    if "#" in line:
        line = re.sub(r"(?<=\d)\s+#\s.*", "", line)
    if '"' in line:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter[0], skipinitialspace=True))
    if delimiter == "  ":
        return re.split(r" {2,}", line.strip())
    return line.split() if delimiter == " " else line.split(delimiter)


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """Judged on the data, since a title may hold anything."""
    sample = [re.sub(r'"[^"]*"', "0", line[:_SAMPLE]) for line in lines[:200] + lines[-200:]]
    sample = [line for line in sample if re.search(r"\d", line)]
    sample = [
        line for line in sample if any(map(looks_numeric, re.split(r"[\s;,|]", line)))
    ] or sample
    if len(lines) <= 5:
        sample = sample[-1:]
    if _is_a_column_of_durations(lines[:200]):
        return "\t"  # a lone column, whose spaces and commas belong to its durations

    def usual(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in sample) > len(sample) / 2

    for delimiter in "\t;|":
        if usual(re.escape(delimiter)):
            return delimiter
    spaced_decimals = usual(r"^\s*[-\d,]+( +[-\d,]+)+\s*$") and not usual(r", | ,")
    if (
        usual(",")
        and not spaced_decimals
        and (decimal != "comma" or usual(r"[^\d\s],|,[^\d]|,.*,"))
    ):
        return ","

    def widths(delimiter: str) -> int:
        return len(Counter(len(_split(line, delimiter)) for line in sample))

    # A wide number may leave only one space before it.
    for cell in (cell for line in sample for cell in _split(line, "  ") if " " in cell):
        are_numbers = all(map(looks_numeric, cell.split())) and not _THOUSANDS.fullmatch(cell)
        if are_numbers and widths(" ") == 1:
            return " "
    # Aligned columns may hold text with single spaces in it.
    return "  " if usual(r"\S  +\S") and widths("  ") <= widths(" ") and widths("  ") < 3 else " "


def _between_names(lines: list[str], decimal: str | None) -> str:
    sample = [re.sub(r'"[^"]*"|\{.*\}', "", line[:_SAMPLE]) for line in lines[:200]]
    marks = "\t;|" + "," * (decimal != "comma")
    return next((mark for mark in marks if sum(mark in e for e in sample) > len(sample) / 2), " ")


def _is_a_column_of_durations(lines: list[str]) -> bool:
    """A line such as 1,5 s is one duration, unless a header or a row counter makes it two cells."""
    first = next((i for i, line in enumerate(lines[:5]) if looks_like_duration(line.strip())), None)
    if first is None or not all(looks_like_duration(line.strip()) for line in lines[first:]):
        return False
    has_two_names = (
        first > 0 and "," in lines[first - 1] and all("," in line for line in lines[first:])
    )
    return not has_two_names and not is_index([line.partition(",")[0] for line in lines[first:]])


def _limit_fields(line: str, path: Path) -> None:
    """Before a long line is split."""
    if (
        len(line) > _SAMPLE
        and sum(1 for _ in islice(re.finditer(r"[^\s,;|]+", line), limits.MAX_ROWS + 1))
        > limits.MAX_ROWS
    ):
        limit_rows(limits.MAX_ROWS + 1, path)


def from_arff(text: str, path: Path) -> Cells:
    head, *data = re.split(r"(?im)^@data\s*$", text, maxsplit=1)
    names = re.findall(r"""(?im)^\s*@attribute\s+(?:'([^']*)'|"([^"]*)"|(\S+))""", head)
    body = "".join(data)
    if re.search(r"(?m)^\s*\{", body):
        raise InputError(f"{path}: sparse ARFF is not read; save it as dense ARFF or as .csv")
    limit_rows(body.count("\n") - 1, path)
    numbered = [
        (n, line)
        for n, line in enumerate(body.split("\n"), head.count("\n") + 1)
        if line.strip() and not line.lstrip().startswith("%")
    ]
    quote = "'" if "'" in body else '"'
    lines = [line for _, line in numbered]
    mark = next((mark for mark in ",\t " if lines and mark in lines[0].strip()), ",")
    rows = csv.reader(map(str.strip, lines), delimiter=mark, quotechar=quote, skipinitialspace=True)
    cells = Cells(delimiter=",", header=tuple("".join(name) for name in names))
    return cells.extend(zip((n for n, _ in numbered), rows, strict=False), path)

"""A file of a Markov chain: a square matrix, or a table of edges."""

import io
import re
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from resetting.errors import InputError
from resetting.reading.cells import Cells
from resetting.reading.edges_file import edges_in, names_from_and_to, state_name
from resetting.reading.formats import cells_of, content_of
from resetting.reading.numbers import CellError, looks_numeric, parse_numbers

_TO_EDGES = "networkx.write_weighted_edgelist(networkx.{}('{}'), 'edges.txt', delimiter=',')"
_OTHER_FORMATS = {
    "Pajek": (rb"(?im)^\*(vertices|network)\b", "read_pajek"),
    "GraphML": (rb"<graphml", "read_graphml"),
    "GEXF": (rb"<gexf", "read_gexf"),
    "GML": (rb"(?m)^graph\s*\[", "read_gml"),
}
_SNAP_UNDIRECTED = re.compile(r"\s*undirected\b", re.IGNORECASE)


class ChainFile(NamedTuple):
    """It has a `matrix` or `edges`. The `description` says what was read."""

    description: str
    matrix: Any = None
    names: list[str] | None = None
    edges: Any = ()
    is_undirected: bool = False


def read_chain(path: Path, decimal: str | None, is_matrix: bool) -> ChainFile:
    """`is_matrix` settles the doubt over a table that could be either."""
    content = content_of(path)
    for name, (mark, reader) in _OTHER_FORMATS.items():
        if re.search(mark, content[:5000]):
            convert = _TO_EDGES.format(reader, path.name)
            raise InputError(f"{path}: is a {name} file; convert it in Python, with {convert}")
    if found := _from_a_library(content, path):
        return found
    cells = cells_of(content, path, decimal, holds_names=True)
    if found := _matrix_in(cells, path, decimal, is_matrix):
        return found
    first = " ".join(cells.comments.get(min(cells.comments, default=0), ())).split()[:2]
    is_konect = len(first) == 2 and first[0] in ("sym", "asym", "bip")
    if is_konect and first[0] == "bip":
        raise InputError(
            f"{path}: is bipartite, with the same numbers on both sides; rename one side"
        )
    edges, description = edges_in(cells, path, decimal)
    is_snap = any(_SNAP_UNDIRECTED.match(" ".join(each)) for each in cells.comments.values())
    is_undirected = (is_konect and first[0] == "sym") or (is_snap and not _lists_both_ways(edges))
    description += "; undirected, as its header says" * is_undirected
    return ChainFile(description, edges=edges, is_undirected=is_undirected)


def _lists_both_ways(edges: list[tuple[str, str, float, int]]) -> bool:
    pairs = {(origin, destination) for origin, destination, *_ in edges}
    return all((destination, origin) in pairs for origin, destination in pairs)


def _from_a_library(content: bytes, path: Path) -> ChainFile | None:
    """Matrix Market, and SciPy's sparse .npz."""
    from scipy import io as scipy_io
    from scipy import sparse

    try:
        if content.lstrip(b"\xef\xbb\xbf")[:14].lower() == b"%%matrixmarket":
            matrix = scipy_io.mmread(io.BytesIO(content.lstrip(b"\xef\xbb\xbf")), spmatrix=False)
            names = [str(number + 1) for number in range(matrix.shape[0])]
            return ChainFile("a Matrix Market matrix, with states from 1", matrix, names)
        is_archive = content.startswith(b"PK\x03\x04")
        if is_archive and "format.npy" in zipfile.ZipFile(io.BytesIO(content)).namelist():
            return ChainFile(
                "a sparse matrix, with states from 0", sparse.load_npz(io.BytesIO(content))
            )
    except (ValueError, RuntimeError, OSError, KeyError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: not a readable matrix ({error}); save it again") from None
    return None


def _matrix_in(cells: Cells, path: Path, decimal: str | None, is_matrix: bool) -> ChainFile | None:
    """A square block of numbers, perhaps with the names of the states above it or before it."""
    rows, lines = cells.rows, cells.lines
    if not rows or len(rows) > len(rows[-1]) + 3:
        return None
    if all(len(row) > 1 and not row[-1] for row in rows):  # each line ends with a separator
        rows = [row[:-1] for row in rows]
    width = len(rows[-1])
    top = next((index for index, row in enumerate(rows) if not _is_a_title(row, width)), 0)
    skipped = f"; line {lines[0]} is taken for a title" if top else ""
    rows, lines = rows[top:], lines[top:]
    _require_the_same_names(rows, path)
    above = [state_name(cell) for cell in rows[0][-(len(rows) - 1) :]] if len(rows) > 1 else []
    before = [state_name(row[0]) for row in rows[1:]]
    names: list[str] | None = None
    if (
        len(rows) == width > 2
        and sorted(above) == sorted(before)
        and len(set(above)) == width - 1
        and (len(rows[0]) < width or not looks_numeric(rows[0][0]))
    ):
        names, order = before, [above.index(name) + 1 for name in before]
        rows, lines = rows[1:], lines[1:]
    elif len(rows) == width + 1 > 3 and len(rows[0]) == width and _are_labels(above, rows):
        names, order = above, list(range(width))
        rows, lines = rows[1:], lines[1:]
    elif len(rows) == width - 1 > 2 and not any(looks_numeric(row[0]) for row in rows):
        names, order = [row[0] for row in rows], list(range(1, width))
    elif len(rows) == width > 1:
        order = list(range(width))
    else:
        return None
    if any(len(row) != width for row in rows):
        return None
    texts = [row[index] for row in rows for index in order]
    try:
        values = parse_numbers(texts, decimal, cells.delimiter)
    except CellError as error:
        raise InputError(
            f"{path}, line {lines[error.index // len(order)]}: {error.problem}"
        ) from None
    if (unread := np.flatnonzero(np.isnan(values))).size:
        if (width <= 4 and not names) or names_from_and_to(rows[0]):
            return None
        line, text = lines[unread[0] // len(order)], texts[unread[0]][:40]
        raise InputError(f"{path}, line {line}: '{text}' in the matrix is not a number; correct it")
    matrix = values.reshape(len(rows), -1)
    if not (names or is_matrix or _cannot_be_edges(matrix, path)):
        return None
    return ChainFile(
        "a matrix" + ("" if names else ", with states from 0") + skipped, matrix, names
    )


def _is_a_title(row: Any, width: int) -> bool:
    is_one_text = not any(row[1:]) and not looks_numeric(row[0])
    return len(row) < width - 1 or (is_one_text and width > 2)


def _require_the_same_names(rows: list[Any], path: Path) -> None:
    """Of a matrix with names both above it and before it."""
    above = {state_name(cell) for cell in rows[0] if cell}
    before = {state_name(row[0]) for row in rows[1:]}
    shared = set(map(str.casefold, above)) & set(map(str.casefold, before))
    is_labelled = not any(map(looks_numeric, above | before))
    if len(shared) < 2 or not is_labelled or not all(map(looks_numeric, rows[1][1:])):
        return
    if len(rows[0]) == len(rows[-1]):  # the corner may hold a title
        above = {state_name(cell) for cell in rows[0][1:]}
    if odd := sorted(above ^ before):
        has, lacks = ("column", "row") if odd[0] in above else ("row", "column")
        raise InputError(
            f"{path}: the matrix has a {has} '{odd[0][:40]}', but no {lacks} of that name; give "
            "each state one row and one column, with its name before the row and above the column"
        )


def _are_labels(names: list[str], rows: list[Any]) -> bool:
    """Above more than three columns they cannot head a table of edges."""
    is_counted = names == [str(number) for number in range(len(names))]
    is_generator = rows[1][0].startswith("-")
    return (len(names) > 4 or is_generator) and (is_counted or not any(map(looks_numeric, names)))


def _cannot_be_edges(matrix: Any, path: Path) -> bool:
    """Two rows of two numbers, or three of three, may also be edges between numbered states."""
    states = matrix[:, :2]
    if len(matrix) > 3 or (states < 0).any() or (states != np.floor(states)).any():
        return True
    sums = [matrix.sum(axis=axis) for axis in (0, 1)]
    if not matrix.diagonal().any() or any((each == 1).all() for each in sums):
        raise InputError(
            f"{path}: may be a matrix or a list of {len(matrix)} edges; for a matrix give "
            "transposed: false, and for edges add the header from,to,rate"
        )
    return False

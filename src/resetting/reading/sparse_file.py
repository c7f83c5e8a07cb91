"""Matrix Market, and SciPy's sparse .npz. SciPy reads them, once it cannot misread them."""

import re
from io import BytesIO, StringIO
from typing import Any
from zipfile import ZipFile

import numpy as np

from resetting.errors import InputError
from resetting.numerics.special import scipy_io, sparse
from resetting.reading.formats import ZIP, expecting
from resetting.reading.matrix_file import ChainKeys, Matrix
from resetting.reading.numbers import mark_of
from resetting.reading.text import decode

# As many as the theory solves.
_MOST_STATES = 2_000_000
_BANNER = re.compile(rb"(?i)\W*% ?matrixmarket")
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"
# What a line holds, by a word of the banner. SciPy stops in silence where it holds anything else.
_ENTRIES = {
    "array": (_NUMBER, "one number"),
    "pattern": (
        r"\d+[ \t]+\d+",
        "a row and a column, and no value, as the first line says pattern",
    ),
    "": (rf"\d+[ \t]+\d+[ \t]+{_NUMBER}", "a row, a column and a real number"),
}


def sparse_matrix_in(content: bytes, keys: ChainKeys) -> Matrix | None:
    with expecting("a readable matrix", "save it again"):
        if _BANNER.match(content[:100].replace(b"\0", b"")):
            matrix = _from_matrix_market(decode(content).lower(), keys)
            names = [str(number + 1) for number in range(matrix.shape[0])]
            return "a Matrix Market matrix, with states from 1", matrix, names
        if content.startswith(ZIP) and "format.npy" in ZipFile(BytesIO(content)).namelist():
            _limit_states(*np.load(BytesIO(content))["shape"])
            return "a sparse matrix, with states from 0", sparse.load_npz(BytesIO(content)), None
    return None


def _limit_states(*shape: int) -> None:
    if max(shape) > _MOST_STATES:
        raise InputError(
            f"the matrix declares {max(shape):,} states, more than the limit of {_MOST_STATES:,}; "
            "correct its size, or keep only the states that can be reached"
        )


def _from_matrix_market(text: str, keys: ChainKeys) -> Any:
    text = re.sub(r"(?<=[\d.])d(?=[-+]?\d)", "e", text)  # Fortran's exponent
    text = text.replace(mark_of(keys.decimal), ".")
    banner, _, body = text.partition("matrixmarket")[2].partition("\n")
    # SciPy would cut the fraction off a value that is declared an integer.
    banner = banner.replace("integer", "real")
    body = re.sub(r"(?m)^[ \t]*%.*|^[ \t]+", "", body)
    text = f"%%MatrixMarket {banner}\n{body}\n"
    rows, columns, entries, *_ = scipy_io.mminfo(StringIO(text))
    _limit_states(rows, columns)
    if entries > 2 * text.count("\n"):
        raise InputError(f"the matrix declares {entries:,} entries, and lacks most; save it again")
    entry, in_words = next(_ENTRIES[word] for word in _ENTRIES if word in banner)
    # The first line that is not blank gives the size.
    after_size = text.index("\n", len(text) - len(body.lstrip()) - 1)
    if odd := re.compile(rf"\n(?!({entry})?[ \t]*(\n|$))(.*)").search(text, after_size):
        line = text.count("\n", 0, odd.end()) + 1
        raise InputError(
            f"line {line}: '{odd[0].strip()[:40]}' is no entry of this matrix; write {in_words} "
            "(for decimal commas, give decimal: comma)"
        )
    matrix = sparse.coo_array(scipy_io.mmread(StringIO(text), spmatrix=False))
    if matrix.tocsr().nnz < matrix.nnz and not keys.repeats:
        pairs, counts = np.unique(matrix.coords, axis=1, return_counts=True)
        row, column = pairs[:, counts.argmax()] + 1
        raise InputError(
            f"the matrix has the entry ({row}, {column}) more than once; keep one, with only one "
            "triangle of a symmetric matrix, or give repeats: add"
        )
    return matrix

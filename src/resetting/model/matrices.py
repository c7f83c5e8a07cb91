"""What a square matrix says of a chain: which way round it is, and whether its time is discrete."""

from typing import Any

import numpy as np

from resetting.errors import DataWarning, InputError
from resetting.numerics.arrays import Array
from resetting.numerics.special import sparse
from resetting.numerics.warning import warn

# A sum counts as exact within the first share of its terms. No print is coarser than the second.
_EXACT = 1e-9
_COARSEST = 0.02
# The rounding of single precision.
_FINEST = 1e-6


def matrix_from(given: Any) -> tuple[Any, list[str] | None]:
    """A CSR array and any names, from an array, a sparse matrix, or a DataFrame with labels."""
    names = None
    if hasattr(given, "columns") and hasattr(given, "index"):
        names = list(map(str, given.index))
        others = list(map(str, given.columns))
        if set(names) != set(others) and names == list(map(str, range(len(names)))):
            names = others  # only its columns have labels
        if sorted(names) != sorted(others):
            raise InputError("its rows and its columns have different labels; give both the states")
        given = given.to_numpy()[:, [others.index(name) for name in names]]
    try:
        if np.iscomplexobj(given):
            raise TypeError
        entries = sparse.csr_array(given if sparse.issparse(given) else np.array(given, float))
    except (TypeError, ValueError):
        raise InputError("must be a mapping such as {a: {b: 2}}, or a real matrix") from None
    if entries.shape != (entries.shape[0] or 1,) * 2:
        raise InputError(f"has the shape {entries.shape}; give a square matrix")
    return entries.astype(float), names


def _rounding(values: Array) -> Array:
    """The most by which printing them, to so many decimals or so many digits, has changed each."""
    size = abs(values)
    unit = 10.0 ** np.floor(np.log10(np.maximum(size, 1e-300)))
    errors = _FINEST * size
    for scale in (1, unit):
        for digits in range(7):
            steps = size / scale * 10**digits
            if (abs(steps - np.rint(steps)) < 1e-6).all():
                errors = np.maximum(errors, 0.5 * scale / 10**digits * bool(digits))
                break
    return np.minimum(errors, _COARSEST * size.max(initial=0))


def _misfits(entries: Any, total: float) -> list[float]:
    """Of the rows and of the columns: 0 if they add up to the total, 1 within rounding, else 2.

    A row that is empty belongs to a state that is never left.
    """
    errors = entries.copy()
    errors.data = _rounding(entries.data)
    found = []
    for axis in (1, 0):
        size = abs(entries).sum(axis=axis)
        misfit = abs(entries.sum(axis=axis) - total) * (size > 0)
        allowed = np.minimum(errors.sum(axis=axis) + errors.data.max(initial=0), _COARSEST * size)
        found.append(0.0 if (misfit <= _EXACT * size).all() else 2.0 - (misfit <= allowed).all())
    return found


def oriented(
    entries: Any, transposed: bool | None, is_stepping: bool, normalize: bool, is_file: bool
) -> tuple[Any, str]:
    """From row to column, and without a generator's diagonal; and how it was read, in words."""
    is_generator = (entries.diagonal() < 0).any()
    if is_generator and is_stepping:
        raise InputError("has a negative diagonal, so it holds rates; remove lag")
    total, fix = (
        (0, "set the diagonal to 0") if is_generator else (1, "for counts give normalize: true")
    )
    misfits = _misfits(entries, total)
    fits = (min(misfits) if transposed is None else misfits[transposed]) < 2
    if not fits and (is_generator or (is_stepping and not normalize)):
        which = {
            None: "neither its rows nor its columns",
            False: "not all its rows",
            True: "not all its columns",
        }
        raise InputError(f"{which[transposed]} add up to {total:g}; correct it, or {fix}")
    if fits and not (is_generator or is_stepping or normalize):
        problem = (
            "adds up to 1 for each state, like the probabilities of one step; give the time of a "
            "step, as in lag: 1, or for rates in continuous time normalize: true"
        )
        if is_file:
            raise InputError(problem)
        warn(f"the matrix {problem}", DataWarning)
    if transposed is None:
        is_in_doubt = fits and misfits[0] == misfits[1] and (entries != entries.T).nnz
        if is_in_doubt and is_file:
            raise InputError(
                f"both its rows and its columns add up to {total:g}; give transposed: false if a "
                "row holds the transitions out of a state, and transposed: true if a column does"
            )
        transposed = bool(misfits[1] < misfits[0])
    entries = entries - sparse.diags_array(entries.diagonal().clip(max=0))
    kind = "probabilities" if is_stepping else "rates"
    way = "column to row" if transposed else "row to column"
    reason = f", whose {('rows', 'columns')[transposed]} add up to {total:g}" if fits else ""
    return sparse.csr_array(entries.T if transposed else entries), f"{reason}: {kind} from {way}"

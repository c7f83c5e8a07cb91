"""Measures with both atoms and a density, as mixtures of laws give."""

from dataclasses import dataclass, replace

import numpy as np

from resetting.numerics import renewal
from resetting.numerics.arrays import Array
from resetting.numerics.convolution import NOTHING, Algebra, Atom, Measure
from resetting.numerics.panels import Piecewise, TooFineError

# Each atom shifts a copy of the density, which is much more work than an atom alone.
_MOST_ATOMS, _MOST_COPIES = 3000, 400


@dataclass(frozen=True)
class Mixed:
    times: Array
    masses: Array
    curve: Measure = NOTHING

    @property
    def parts(self) -> list[Measure]:
        return [*map(Atom, self.times.tolist(), self.masses.tolist()), self.curve]


def gather(algebra: Algebra, parts: list[Measure]) -> Mixed:
    atoms = [(part.delay, part.mass) for part in parts if isinstance(part, Atom)]
    curves = [part for part in parts if isinstance(part, Piecewise)]
    return replace(_atoms(algebra, *np.reshape(atoms, (-1, 2)).T), curve=algebra.add(curves))


def _atoms(algebra: Algebra, times: Array, masses: Array) -> Mixed:
    """Those that only rounding tells apart are one."""
    kept = (times <= algebra.horizon) & (masses > 1e-3 * algebra.resolution.floor)
    order = np.argsort(times[kept])
    times, masses = times[kept][order], masses[kept][order]
    firsts = np.flatnonzero(np.diff(times, prepend=-1) > 1e-13 * times)
    if firsts.size > _MOST_ATOMS:
        raise TooFineError(reach=times[firsts[_MOST_ATOMS]])
    return Mixed(times[firsts], np.add.reduceat(masses, firsts))


def convolve(algebra: Algebra, a: Mixed, b: Mixed) -> Mixed:
    copies = [algebra.convolve(a.curve, b.curve)]
    for one, other in ((a, b), (b, a)):
        if isinstance(other.curve, Piecewise):
            if one.times.size > _MOST_COPIES:
                raise TooFineError(reach=one.times[_MOST_COPIES])
            copies += [algebra.convolve(atom, other.curve) for atom in one.parts[:-1]]
    sums = np.add.outer(a.times, b.times).ravel(), np.outer(a.masses, b.masses).ravel()
    return replace(_atoms(algebra, *sums), curve=gather(algebra, copies).curve)


def nth_renewal(algebra: Algebra, first: Mixed, later: Mixed, n: int) -> Mixed:
    """first * later^(n − 1), by squaring."""
    term, power, missing = first, later, n - 1
    while missing:
        if missing % 2:
            term = convolve(algebra, term, power)
        missing //= 2
        if missing:
            power = convolve(algebra, power, power)
    return term


def all_renewals(
    algebra: Algebra, first: Mixed, later: Mixed
) -> tuple[Mixed, list[Piecewise], float]:
    """Their atoms, curves whose sum is their density, and the probability that is not conserved.

    With K = A + C for the atoms and the density, and U = Σ Aⁿ: Σ Kⁿ = U Σ (C U)ⁿ.
    """
    step = later
    if first.times.size or later.times.size:
        lattice, power = Mixed(np.zeros(1), np.ones(1)), replace(later, curve=NOTHING)
        while power.times.size:
            lattice = gather(algebra, lattice.parts + convolve(algebra, lattice, power).parts)
            power = convolve(algebra, power, power)
        step = convolve(algebra, lattice, Mixed(np.empty(0), np.empty(0), later.curve))
        first = convolve(algebra, first, lattice)
        after_atoms = convolve(algebra, replace(first, curve=NOTHING), step)
        first = gather(algebra, [*first.parts, after_atoms.curve])
    terms = renewal.all_renewals(algebra, first.curve, step.curve)
    return first, terms, renewal.conservation_defect(algebra, terms, first.curve, step.curve)

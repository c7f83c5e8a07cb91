"""How fast the density at a fixed place reaches its steady state.

The transform of the density is that of one attempt over 1 − K̃(s). After s = 0, its rightmost
singularity is one of the motion, a branch point of a distribution, or a root of K̃ = 1, which may
be complex.
"""

from functools import partial
from math import inf, nan, pi
from typing import Any

import numpy as np

from resetting.errors import NoLimitError
from resetting.model.laws import Law
from resetting.model.laws.base import edge_of_closed_form
from resetting.model.normal_form import Process
from resetting.model.refractory.base import LinearRefractory
from resetting.numerics.arrays import Array
from resetting.numerics.measure import damping
from resetting.numerics.roots import first_true
from resetting.theory.limits.late_survival import known
from resetting.theory.limits.spectral_gap import spectral_gap

# Newton's method starts near this many multiples of a cycle's frequency, and takes so many steps.
_HARMONICS = np.append([0.003, 0.1, 0.3, 0.6], np.arange(1, 13))
_STEPS = 40
# For a mixture it also starts at the highest values of |K̃| among so many harmonics (by quadrature,
# and in closed form), and at these relative distances from each pole.
_SCANNED = (60, 3000)
_PEAKS = 80
_BESIDE = np.outer(np.geomspace(1e-10, 0.3, 20), np.exp([0.05j, 1.5j, 3.1j])).ravel()
# A transform by quadrature is trusted up to this share of the way to where it diverges.
_TRUSTED = 0.95
# The real part of a root has lost its digits below this share of its size.
_RESOLVED = 1e-9


def relaxation(process: Process) -> float:
    if not process.resets:
        law = process.initial_delay
        return min(spectral_gap(process), known(law.tail).rate if law else inf)
    delay = process.delay.linear
    assert delay
    clock = process.clock
    waiting = 0.0 if clock.never else known(clock.tail).rate
    edge = waiting + spectral_gap(process) if waiting < inf else waiting
    parts = [
        (part, known(part.tail).rate / scale)
        for scale, each in ((delay.stretch, clock), (1.0, delay.law))
        for _, part in each.parts()
    ]
    # The transforms end here, at a branch point or at what may be a pole.
    ends = [
        (decay, _may_be_a_pole(part))
        for part, decay in parts
        if not (edge_of_closed_form(part) and _may_be_a_pole(part))
    ]
    end, is_unsure = min([*ends, (inf, False)])
    limit = min(edge, end)
    rate = limit and min(limit, _slowest_root(clock, delay, parts, limit))
    if is_unsure and rate == end < edge * (1 - 1e-7):
        raise NoLimitError(
            "the relaxation rate lies beyond the decay rate of a distribution, whose transform is "
            "not known there; write it as an exponential or a gamma, or use density at late times"
        )
    return rate


def _may_be_a_pole(law: Law) -> bool:
    """A pole of a distribution's transform is no singularity of 1/(1 − K̃)."""
    rate, power, _ = known(law.tail)
    return 0 < rate < inf and not (power > 0.5 or abs(power - np.rint(power)) > 1e-4)


def _transform(law: Law, s: Array) -> Array:
    """E e^(−sT), continued past the poles of a closed form."""
    total = 0 * s
    for share, part in law.parts():
        if edge_of_closed_form(part):
            total += share * part.transform(s)[0]
        else:
            usable = np.maximum(s.real, -_TRUSTED * known(part.tail).rate) + 1j * s.imag
            values = part.expect(partial(damping, usable))
            total += share * np.where(usable == s, values, nan)
    return total


def _slowest_root(clock: Law, linear: LinearRefractory, parts: list[Any], edge: float) -> float:
    """By Newton's method on 1/K̃ − 1, which has no poles where the distributions have.

    The `parts` are those of both distributions, each with its decay rate once it is stretched.
    """
    stretch = linear.stretch
    delay = linear.law

    def miss(s: Array) -> Array:
        return 1 / (_transform(clock, stretch * s) * _transform(delay, s)) - 1

    def of_atoms(rate: Array) -> Array:
        """K̃ tends to this at high frequencies, so roots crowd where it is 1."""
        lengths = np.add.outer(stretch * resets.times, delays.times)
        return resets.masses @ np.exp(rate * lengths) @ delays.masses

    resets = clock.measure()
    delays = delay.measure()
    means = np.r_[resets.expect(abs), delays.expect(abs)]
    cycle = means @ [stretch, 1]
    frequencies = np.append(2 * pi / cycle, 1 / means[means > 0])
    depths = np.minimum(np.outer([0.05, 0.5, 1.3], frequencies), 0.8 * edge)
    s = np.ravel(1j * np.outer(_HARMONICS, frequencies)[:, None] - depths)
    poles = np.array([-decay for part, decay in parts if edge_of_closed_form(part) and decay < inf])
    if len(parts) > 2:
        # A rare part of a mixture has a root beside its pole, and two may come back into step.
        is_quick = all(part.is_atom or edge_of_closed_form(part) for part, _ in parts)
        axis = 1j * frequencies[0] * np.arange(0.5, _SCANNED[is_quick], 1 / 8)
        peaks = axis[abs(1 + miss(axis)).argsort()[:_PEAKS]]
        s = np.r_[s, peaks, *np.outer(poles, 1 + _BESIDE)]
    smallest = 1e-3 * abs(poles).min(initial=1 / cycle)
    largest = 3 * abs(s).max()
    found = [first_true(lambda rate: of_atoms(rate) >= 1, ())]
    for _ in range(_STEPS):
        room = abs(s[:, None] - np.append(poles, 0)).min(axis=1)
        nudge = np.maximum(1e-7 * room, 1e-14 * abs(s))
        here, beside = miss(np.append(s, s + nudge)).reshape(2, -1)
        step = here * nudge / (beside - here)
        s = s - step * np.minimum(1, 0.5 * abs(s / step))
        size = abs(s)
        is_root = abs(step) < 1e-11 * size
        # 0 is a root, unless the resets can stop.
        is_other = (size > smallest) | bool(clock.never)
        roots = s[is_root & is_other]
        if (-roots.real < _RESOLVED * abs(roots)).any():
            raise NoLimitError("the cycles are so regular that the relaxation is too slow to find")
        found.extend(-roots.real)
        if not (s := s[is_other & ~is_root & (size < largest)]).size:
            break
    return float(min(found))

"""The leading term of the survival at late times: the rightmost singularity of its transform.

That is a root of K̃(s) = 1, where many cycles add up, or else the tail of one long attempt or delay.
"""

import math
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from resetting.durations.base import Duration
from resetting.durations.tail import NO_TAIL, Tail, leading
from resetting.errors import NoLimitError
from resetting.model.normal_form import Process
from resetting.model.process import Model
from resetting.model.refusals import is_on_a_lattice
from resetting.numerics.arrays import Array, Floats
from resetting.numerics.warning import warn
from resetting.theory.accuracy import checked
from resetting.theory.attempt import Attempt
from resetting.theory.attempt_transforms import transforms
from resetting.theory.dispatch import hits_on_atoms
from resetting.theory.engines.base import EXACTLY
from resetting.theory.kernel import RenewalKernel, Singularity, kernel_of
from resetting.theory.methods.convolution import has_atoms

# The relative errors that a leading term is held to, and the search for its rate.
TOLERANCE = 1e-6
_OF_A_RATE = 1e-7
# The imaginary step for the residue at a pole, as a share of the room there.
_STEP = 1e-5
# A transform is continued to a branch point from these relative distances, as a series in √.
_APPROACH = 1e-6 * np.arange(1, 6) ** 2
# A quadrature in time follows an attempt for about so many e-foldings.
_E_FOLDINGS = 300


class LeadingTerm(NamedTuple):
    """A t^−power e^(−rate t). The amplitude is NaN if the tail has that rate, but not this form."""

    rate: float
    power: float
    amplitude: float


def survival_tail(model: Model) -> LeadingTerm:
    """Of S(t) − S(∞)."""

    def term(kernel: RenewalKernel) -> Floats:
        rate, power, log_amplitude = _integrated(density_tail(kernel))
        return rate, power if math.isfinite(power) else 0.0, np.exp(log_amplitude)

    return LeadingTerm(*checked(kernel_of(model, "passage"), term, TOLERANCE).tolist())


def density_tail(kernel: RenewalKernel) -> Tail:
    """Of the first-passage time."""
    if kernel.process.motion.quenched_mixture:
        shares, parts = zip(*kernel.parts, strict=True)
        return leading(shares, list(map(density_tail, parts)))
    later = kernel.later
    if kernel.process.motion.measured_runs and later.defect():
        raise NoLimitError(
            "the longest runs were cut off, so their tail is unknown; add resets, or use survival"
        )
    if not kernel.renews:
        return known(kernel.first.engine.tail())
    if not later.endings.hit:
        latest = later.clock.support_end
        is_in_time = latest > later.exit_time.support_start
        if latest == inf or (is_in_time and not hits_on_atoms(kernel.process)):
            raise NoLimitError("a passage is impossible, or too rare for a float; use survival")
        return NO_TAIL  # every reset comes before the earliest hit
    found = kernel.singularity(EXACTLY)
    if math.isnan(found.rate):
        known(None)
    if found.rate < found.edge:
        return _residue(kernel, found)
    return _one_long_wait(kernel, found.rate)


def known(tail: Tail | None) -> Tail:
    if tail is None:
        raise NoLimitError(
            "the limit depends on the tail of a distribution, which is not known from its formula; "
            "use the function of time at late times"
        )
    return tail


def _integrated(tail: Tail) -> Tail:
    """From t to infinity."""
    rate, power, log_amplitude = tail
    return Tail(rate, power - (not rate), log_amplitude - np.log(rate or power - 1))


def _times_survival(tail: Tail | None, duration: Duration, own: Tail | None) -> Tail:
    """Of a density times P(duration > t). The duration's density has its `own` tail."""
    lasting = Tail(0.0, 0.0, np.log(duration.never)) if duration.never else _integrated(known(own))
    return Tail(*np.add(known(tail), lasting))


def _missed(attempt: Attempt, rate: float) -> float:
    """The share of a transform at −rate that lies beyond the end of its quadrature."""
    if attempt.clock.is_memoryless:
        return 0.0
    waiting = (attempt.clock.tail or NO_TAIL).rate
    return math.exp(-_E_FOLDINGS * (1 - rate / (waiting + attempt.engine.decay_rate)))


def _residue(kernel: RenewalKernel, pole: Singularity) -> Tail:
    """The slope of 1/f̃ there is 1/A, and its value shows the error of λ."""
    rate, edge, error = pole
    step = _STEP * min(rate, edge - rate)
    s = np.array([1j * step - rate])
    inverse = 1 / kernel.solve(lambda _, own, s: own.stopped, s, with_first=False).value[0]
    amplitude = step / inverse.imag
    error += abs(inverse.real * amplitude / rate)
    error += _missed(kernel.later, rate) * min(edge / rate - 1, 1)
    if not error < _OF_A_RATE:
        warn(f"the decay rate is known only to {error:.0e}, and the amplitude less well")
    return Tail(rate, 0.0, nan if has_ripples(kernel.process) else np.log(amplitude))


def has_ripples(process: Process) -> bool:
    """Whether the survival keeps oscillating about its exponential."""
    return is_on_a_lattice(process) or (hits_on_atoms(process) and has_atoms(process))


def _one_long_wait(kernel: RenewalKernel, rate: float) -> Tail:
    """Each tail counts with the derivative of f̃ in its transform, at the singularity.

    With h for the hits, k for the resets and w for the delay, f̃ = h₀ + k₀ w h / (1 − k w).
    """
    first, later = kernel.attempts
    if rate and later.may_be_reset and not later.killing:
        keeps_growing = later.process.delay.late_exponent > 0
        for _, resets in _tails(later, 1.0)[-1:]:
            # K̃ then diverges at the edge, so it passes 1 where e^(λt) has left a float's range.
            diverges = resets.power <= 1 or keeps_growing
            if diverges and math.isclose(resets.rate, rate, rel_tol=_OF_A_RATE):
                warn("the decay rate is only an upper bound; the true one is up to 10% smaller")
                return Tail(rate)
    law = (later if later.may_be_reset else first).process.delay.independent
    if not law or rate == inf or (rate and hits_on_atoms(kernel.process)):
        for each in (first, later):  # an unknown tail has only bounded the rate
            known(each.clock.tail), known(each.engine.tail())
        return Tail(rate)

    def parts(s: Array) -> Array:
        once = transforms(first, s)
        again = transforms(later, s)
        ended = law.transform(s)[0]
        return np.array(
            [once.renewed[0] / ended, again.renewed[0] / ended, again.stopped, ended]
        ).real

    if rate:
        values = parts(-rate * (1 - _APPROACH))
        series = np.polyfit(np.sqrt(_APPROACH), np.nan_to_num(values.T), _APPROACH.size - 1)
        k0, k, h, w = series[-1]
        ends = 1 - k * w
    else:
        k0 = first.endings.reset
        k = later.endings.reset
        h = later.endings.hit
        w = 1 - law.never
        ends = h + later.defect() + k * law.never
    attempts = k0 * w / ends
    succeeding = h / ends
    of_the_delay = known(law.tail)
    terms = [((k0 + attempts * k) * succeeding, of_the_delay)]
    for count, attempt in ((1.0, first), (attempts, later)):
        terms += [(count * share, tail) for share, tail in _tails(attempt, w * succeeding)]
    weights, tails = zip(*(term for term in terms if term[0]), strict=True)
    found = leading(weights, tails)
    slowest_attempt = min([inf, *(each.rate for each in tails[1:])])
    is_shared = max(tails[0].rate, slowest_attempt) <= rate * (1 + _OF_A_RATE)
    diverges = k and found.rate == of_the_delay.rate and found.power <= 1
    if rate and (is_shared or diverges or _missed(later, rate) > _OF_A_RATE):
        # Two singularities multiply, a transform is not known there, or a root lies just before it.
        return Tail(rate)
    return found


def _tails(attempt: Attempt, weight: float) -> list[tuple[Any, Tail]]:
    """Of the density of its hits, and of its resets with that weight."""
    if attempt.killing:
        return [(1.0, known(attempt.engine.tail(weight)))]
    clock = attempt.clock
    if clock.support_end < inf:
        return []
    motion = attempt.engine.tail()
    return [
        (1.0, _times_survival(motion, clock, clock.tail)),
        (weight, _times_survival(clock.tail, attempt.exit_time, motion)),
    ]

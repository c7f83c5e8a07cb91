"""The leading term of the survival at late times: the rightmost singularity of its transform.

That is a root of K̃(s) = 1, where many cycles add up, or else the tail of one long phase or rest.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from resetting.errors import AccuracyWarning, NoLimitError
from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.theory.attempt import Attempt
from resetting.theory.dispatch import hits_on_atoms
from resetting.theory.engines.base import COMPLEX_STEP
from resetting.theory.kernel import RenewalKernel, kernel_of
from resetting.theory.limits.tails import NO_TAIL, Tail, density_tail, fitted, leading
from resetting.theory.methods.convolution import has_atoms

# A pole within this share of the clock's rate needs no look at the motion's own tail.
_WELL_BEFORE = 0.91
# Of the residue at the pole, as a share of the room there.
_STEP = 3e-3
# A transform is continued to a branch point from these relative distances, as a series in √.
_APPROACH = 1e-6 * np.arange(1, 6) ** 2


def survival_tail(model: Model) -> Tail:
    """Of S(t) − S(∞)."""
    return tail_of(kernel_of(model, "passage"))


def tail_of(kernel: RenewalKernel) -> Tail:
    if kernel.mixture:
        return leading(*(tail_of(part).scaled(share) for share, part in kernel.mixture))
    with quiet():
        if not kernel.renews:
            return _propagating(kernel.first)
        if kernel.later.defect() and (kernel.process.resets or kernel.later.exit_time.can_fail):
            raise NoLimitError(
                "the late-time limit is known only if a reset or a first passage is certain to "
                "come; change reset, or use survival"
            )
        return _with_renewals(kernel)


def _with_renewals(kernel: RenewalKernel) -> Tail:
    process, (first, later) = kernel.process, kernel.attempts
    repeats = process.resets or later.exit_time.can_fail
    stretch = linear.stretch if (linear := process.delay.linear) else 1.0
    delays = _delay_tail(later if repeats else first)
    # The motion's own tail is looked for only if the pole lies beyond that of the clock.
    edge = min(delays.rate, (later.clock.constant_rate or 0.0) / stretch)
    if edge and (root := kernel.pole(edge, share=_WELL_BEFORE)):
        return _residue(kernel, root, edge)
    own = [_propagating(each) for each in (first, later)]
    edge = min(delays.rate, own[1].rate / stretch)
    if repeats and edge and (root := kernel.pole(edge)) and root < own[0].rate:
        return _residue(kernel, root, min(edge, own[0].rate))
    if process.delay.independent is None and repeats:
        if edge:
            raise NoLimitError(
                "a single long cycle governs the late times, and that limit is known only for a "
                "refractory period that does not depend on the phase or the distance; use survival"
            )
        return Tail(0.0)
    if hits_on_atoms(process):  # its steps leave ripples on the tail
        return Tail(min(delays.rate, *(each.rate for each in own)))
    return _one_long_wait(first, later, own, delays)


def _delay_tail(attempt: Attempt) -> Tail:
    """Of P(R > t). For a rest that varies, only the rate after a usual phase."""
    rest = attempt.process.delay
    if rest.linear:
        return density_tail(rest.linear.law).integrated()
    if rest.tail_index(attempt.tail_index()) < math.inf:
        return Tail(0.0)
    usual = rest.after(attempt.process.scales.clock.median_time())
    return Tail(density_tail(usual).rate)


def _surviving(duration: Any) -> list[Tail]:
    """The terms of its survival: the one that decays, and the one that does not."""
    return [density_tail(duration).integrated(), Tail(0.0, 0.0, 1.0).scaled(duration.never)]


def _propagating(attempt: Attempt) -> Tail:
    """Of F Q, less its limit."""
    if attempt.clock.support[1] < math.inf:
        return NO_TAIL
    if hits_on_atoms(attempt.process) or not attempt.engine.features.has_time_domain:
        if attempt.clock.never == 1 and (runs := attempt.process.motion.measured_runs):
            if runs.law.never:
                raise NoLimitError(
                    "the longest runs were cut off, so their tail is unknown; add resets, or use "
                    "survival"
                )
            return NO_TAIL
        return Tail(
            attempt.engine.decay_rate
            + (0 if attempt.clock.never else density_tail(attempt.clock).rate)
        )
    (clock, no_reset), (motion, no_exit) = map(_surviving, (attempt.clock, attempt.exit_time))
    return leading(clock.times(motion), clock.times(no_exit), no_reset.times(motion))


def _resetting(attempt: Attempt) -> Tail:
    """Of the density of its resets."""
    if attempt.killing:
        return fitted(
            lambda t: np.log(attempt.engine.flux(t)[-1]), float(np.median(attempt.break_points()))
        )
    if (clock := density_tail(attempt.clock)).rate == math.inf:
        return NO_TAIL
    return clock.times(leading(*_surviving(attempt.exit_time)))


def _residue(kernel: RenewalKernel, rate: float, edge: float) -> Tail:
    """The limit of (s + λ) S̃(s), by Richardson's rule from both sides."""
    steps = _STEP * min(rate, edge - rate) * np.array([-2, -1, 1, 2])
    near = steps * kernel.solve(lambda _, own, s: own.surviving, steps - rate).value.real
    # An error of λ is odd in the step, like the regular part, but grows as the step shrinks.
    if not (missed := abs(near @ np.array([1, -2, 2, -1]) / near.sum()) * steps[3] / rate) < 1e-7:
        message = f"the decay rate solves its equation only to {missed:.0e}"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    process = kernel.process
    has_ripples = process.is_on_a_lattice or (hits_on_atoms(process) and has_atoms(process))
    return Tail(rate, 0.0, math.nan if has_ripples else float(near @ np.array([-1, 4, 4, -1]) / 6))


def _one_long_wait(first: Attempt, later: Attempt, moving: list[Tail], rests: Tail) -> Tail:
    """Each tail counts with the derivative of S̃ in its transform, at the singularity."""
    process = first.process
    resets = [_resetting(each) for each in (first, later)]
    tails = [*moving, *resets, rests]
    rate = min(tail.rate for tail in tails)
    if rate == math.inf or math.isnan(leading(*tails).amplitude):
        return Tail(rate)
    if not rate:  # the mean numbers of attempts and of rests
        (_, once), (hits, again) = first.endings(), later.endings()
        attempts = once / (hits.sum() + later.defect())
        return leading(moving[0], moving[1].scaled(attempts), rests.scaled(once + attempts * again))

    def parts(s: Array) -> Array:
        once, again = first.transforms(s), later.transforms(s)
        assert first.process.delay.independent
        ended, resting = first.process.delay.independent.transform(s)
        renewed = [once.renewed[0] / ended, again.renewed[0] / ended]
        return np.array([once.propagating, again.propagating, *renewed, resting]).real

    def whole(own: Any, moved: Any, reset: Any, again: Any, resting: Any) -> Any:
        ended = 1 + rate * resting
        return own + reset * (resting + ended * (moved + again * resting) / (1 - again * ended))

    if not process.resets and math.isclose(moving[1].rate, rests.rate, rel_tol=1e-6):
        return Tail(rate)  # the two singularities multiply
    values = _at_the_edge(parts, rate)
    steps = 1j * COMPLEX_STEP * np.eye(len(tails))
    slopes = [whole(*(values + step)).imag / COMPLEX_STEP for step in steps]
    return leading(*map(Tail.scaled, tails, slopes))


def _at_the_edge(transform: Callable[[Array], Array], rate: float) -> Array:
    values = transform(-rate * (1 - _APPROACH))
    return np.polyfit(np.sqrt(_APPROACH), values.T, _APPROACH.size - 1)[-1]

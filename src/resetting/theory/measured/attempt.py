"""The attempt whose hit has atoms only: measured runs, or steps. A run may also fail, and rest."""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from resetting.errors import DataWarning, InputError
from resetting.measured.empirical import Empirical
from resetting.model.laws import Exponential, Law
from resetting.model.process import Model
from resetting.model.rests.base import LinearRest, Rest
from resetting.numerics.arrays import Array
from resetting.theory.attempt import Attempt
from resetting.theory.outcomes import Outcomes, Transforms

# Each measured time costs a quadrature one panel.
_MOST_ATOMS = 50_000


class MeasuredAttempt(Attempt):
    @cached_property
    def hit(self) -> Empirical:
        return self.engine.until(self.phase.longest_time)

    def moments(self, order: int, about: float = 0.0, offset: float = 0.0) -> Outcomes:
        if order == 1 and not (about or offset) and self.phase.constant_rate and self.rest.linear:
            return super().moments(order)
        law = self.hit
        t = self.hit.times
        not_reset = self.phase.at_least(t)

        def after_a_reset(k: int) -> float:
            earlier = reset_before(law, self.phase, self.rest, k, offset)
            failed = law.expect_failed(lambda h: not_reset * self.rest.moment(k, h, h + offset))
            return np.append(law.weights, law.never) @ earlier + failed

        hits = [law.completing @ (not_reset * (t - about) ** k) for k in range(order + 1)]
        resets = [after_a_reset(k) for k in range(order + 1)]
        return Outcomes(hits, resets)

    def under_rate(self, rate: Any, rest: LinearRest) -> Outcomes:
        """A failure before the reset counts as one."""
        (success, time), (reset, length) = super().under_rate(rate, rest)
        if not self.exit_time.can_fail:
            return Outcomes([success, time], [reset, length])
        each = np.reshape(rate, (*np.shape(rate), 1))
        failed, time_failed = self.hit.expect_failed(
            lambda t: np.array([t**k * np.exp(-each * t) for k in (0, 1)])
        )
        length = length + rest.stretch * time_failed + failed * rest.law.moment(1)
        return Outcomes([success - failed, time - time_failed], [reset + failed, length])

    def mean_rest(self) -> float:
        def after_a_failure(t: Array) -> Array:
            return self.phase.at_least(t) * self.rest.moment(1, t)

        earlier = self.phase.expect_below(lambda t: self.rest.moment(1, t), self.hit.times)
        unending = self.phase.expect(lambda t: self.rest.moment(1, t)) if self.hit.never else 0
        after_resets = self.hit.weights @ earlier + self.hit.never * unending
        return float(after_resets + self.hit.expect_failed(after_a_failure))

    def transforms(self, s: Array) -> Transforms:
        is_closed = self.phase.constant_rate is not None and self.rest.independent
        if self.model.renews and not is_closed and self.hit.times.size > _MOST_ATOMS:
            raise InputError(
                f"transforms take at most {_MOST_ATOMS} distinct measured times, unless resets are "
                "exponential and uncoupled; survival and mean_first_passage take any number"
            )
        found = super().transforms(s)
        if not self.exit_time.can_fail:
            return found

        def after_failures(rate: Any) -> Array:
            def weighted(t: Array) -> Array:
                parts = [
                    np.ones(t.shape),
                    *np.broadcast_arrays(*self.rest.transform(rate, t), t)[:2],
                ]
                return np.exp(-rate * t) * self.phase.at_least(t) * np.array(parts)

            return self.hit.expect_failed(weighted)

        failed, renewed, resting = np.transpose([after_failures(each) for each in s])
        return Transforms(
            found.renewed + renewed, found.hits - failed, found.propagating, found.resting + resting
        )


def by_cutoff(law: Empirical, rest: Rest, cutoff: Array) -> Outcomes:
    """The moments to first order, under sharp resets at each of these times."""
    done = np.searchsorted(law.times, cutoff, side="right")

    def so_far(values: Array) -> Array:
        return np.append(0, np.cumsum(values))[done]

    reset = law.sf(cutoff)
    length = np.where(reset > 0, reset * rest.moment(1, cutoff, cutoff), 0)
    if law.failing is not None:
        failing = law.weights * law.failing
        reset = reset + so_far(failing)
        length = length + so_far(failing * rest.moment(1, law.times, law.times))
    hits = [so_far(law.completing), so_far(law.completing * law.times)]
    return Outcomes(hits, [reset, length])


def warn_if_bound(model: Model, until: float = math.inf) -> None:
    """Warns if results up to that time are only bounds."""
    if (runs := model.motion.measured_runs) is None:
        return
    waits = min(model.phase.support[1], until)
    if any(part.law.never and waits > part.watched for _, part in runs.strata):
        warnings.warn(
            "this policy waits beyond the longest run observed, and counts the runs that were "
            "cut off as never finishing: the result is an upper bound",
            DataWarning,
            stacklevel=3,
        )


def reset_before(law: Empirical, phase: Law, rest: Rest, order: int, offset: float = 0.0) -> Array:
    """E[(T + R + offset)^order; T < H], for each measured H and last for an infinite one."""

    def cycle(t: Array) -> Array:
        return rest.moment(order, t, t + offset)

    if order == 0:
        return np.append(phase.cdf(np.nextafter(law.times, 0)), 1.0)
    return np.append(phase.expect_below(cycle, law.times), phase.expect(cycle) if law.never else 0)


def exponential_loss(rest: Rest, rates: Array, times: Array) -> tuple[Array, Array]:
    """`reset_before` to first order for many rates: by time and rate, and for an infinite H."""
    if linear := rest.linear:
        t = times[:, None]
        overhead = linear.law.moment(1)
        reset = -np.expm1(-rates * t)
        loss = linear.stretch * (reset / rates - np.exp(-rates * t) * t) + reset * overhead
        return loss, linear.stretch / rates + overhead
    runs = Empirical(times, times, never=1.0)
    by_rate = [reset_before(runs, Exponential.model_construct(rate=r), rest, 1) for r in rates]
    loss = np.reshape(by_rate, (rates.size, times.size + 1)).T
    return loss[:-1], loss[-1]

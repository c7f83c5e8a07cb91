"""The likelihood of measured first-passage times, for runs that share their known keys."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from resetting.fitting.solving import ANY_TARGET, IMPOSSIBLE, solved, within
from resetting.model.process import Model
from resetting.numerics.arrays import Array, quiet
from resetting.theory import first_passage_masses
from resetting.theory.methods.cycle import Cycle

Rounding = Literal["up", "nearest", "down"]
# The share of a frame by which the true time may exceed the recorded one.
AHEAD = {"up": 0.0, "nearest": 0.5, "down": 1.0}
# A time within this relative distance of a point mass is on it.
_ON_A_MASS = 1e-6
# The edges of frames move by this share, so that a point mass on one falls in the right frame.
_PAST_AN_EDGE = 1e-8
_BEFORE_ZERO = -1e-300
# A time within this share of a step from a whole number of steps is that number, as it was printed.
ON_A_STEP = 0.02


@dataclass(frozen=True)
class Group:
    """Its methods take a model that has these `conditions`."""

    conditions: dict[str, Any]
    times: Array
    ended: Array  # the others were cut off
    targets: Array  # the number of each run's target, or ANY_TARGET
    lines: Array  # where each run stands in the user's data
    word: str  # for those
    frame: float
    rounded: Rounding
    shortest: float  # runs whose true time was shorter were lost

    def model_from(self, model: Model) -> Model:
        return model.replace(**self.conditions) if self.conditions else model

    def in_whole_steps(self, model: Model) -> "Group":
        """For a chain with a lag such as 1/30, whose multiples no file holds exactly."""
        if not (lag := model.motion.step_time):
            return self
        steps = np.rint(self.times / lag)
        is_near = np.abs(self.times / lag - steps) < ON_A_STEP
        # A short refractory period moves the passages off the steps, each by its own amount.
        are_alike = len(set(self.times[self.ended])) == len(set(steps[self.ended]))
        if not (is_near[self.ended].all() and are_alike):
            return self
        exact = replace(self, times=np.where(is_near, steps * lag, self.times))
        if self.frame > (1 + ON_A_STEP) * lag:
            return exact
        # A frame of one step hides nothing, and a run of exactly the shortest time was seen.
        first = np.ceil(self.shortest / lag - ON_A_STEP)
        return replace(exact, frame=0.0, shortest=max(first - 0.5, 0) * lag)

    @cached_property
    def bounds(self) -> Array:
        """Between these lies the true time of each run that ended. One that was cut off has one."""
        frames = self.frame * self.ended
        high = self.times + AHEAD[self.rounded] * frames
        bounds = np.maximum([high - frames, high], self.shortest) * np.where(frames, self._nudge, 1)
        bounds[0, self.ended & (self.times == 0)] = self._lost_until
        return bounds

    def window(self, model: Model) -> Array:
        """The `bounds`, but wide enough to take in the whole of a point mass."""
        width = _ON_A_MASS * (_has_point_masses(model) and not self.frame) * self.ended
        return self.bounds * [1 - width, 1 + width]

    @property
    def _nudge(self) -> float:
        holds_its_end = self.frame and self.rounded != "down"
        return 1 + _PAST_AN_EDGE if holds_its_end else 1 - _PAST_AN_EDGE

    @property
    def _lost_until(self) -> float:
        return self.shortest * self._nudge or _BEFORE_ZERO

    def recorded_share(self, model: Model) -> Array:
        """The probability that a run lasts long enough to be recorded."""
        return solved(model, Cycle.surviving, self._lost_until)

    @quiet()
    def room(self, model: Model) -> Array:
        """By what share each run ended after the earliest time possible, and before the latest."""
        delay, motion = model.initial_refractory, model.motion
        hit = None if motion.has_positions else motion.hitting_time(0.0, model.boundaries)
        earliest, latest = np.add(
            delay.support if delay else 0.0, hit.support if hit else (0.0, math.inf)
        )
        low, high = self.bounds
        after = np.where(self.ended, high - earliest, math.inf)
        return [after, (math.inf if model.resets else latest) - low] / np.fmax(high, IMPOSSIBLE)

    @quiet()
    def log_terms(self, model: Model) -> Array:
        """Each run's term of the log-likelihood."""
        chances, ended = self._masses(model), self.ended
        if self.frame or model.motion.step_time:
            chances[ended] = within(model, self.window(model)[:, ended], self.targets[ended])
        else:
            rows = ended & (chances == 0)
            chances[rows] = solved(model, Cycle.hitting, self.times[rows], self.targets[rows])
        chances[~ended] = solved(model, Cycle.surviving, self.bounds[0, ~ended])
        return np.log(
            np.fmax(np.nan_to_num(chances / self.recorded_share(model), posinf=0), IMPOSSIBLE)
        )

    def _masses(self, model: Model) -> Array:
        """The probability of each run's very time, which is 0 unless that is a point mass."""
        found, t = np.zeros(self.times.size), self.times
        for number in np.unique(self.targets) if _has_point_masses(model) else ():
            place = None if number == ANY_TARGET else model.targets[number]
            for time, mass in first_passage_masses(model, t.max() * 1.01, target=place).items():
                found[(self.targets == number) & (np.abs(t - time) <= _ON_A_MASS * time)] = mass
        return found

    def are_densities(self, model: Model) -> Array:
        """Whether each run's term is one."""
        is_exact = not (self.frame or model.motion.step_time)
        return self.ended & (is_exact and self._masses(model) == 0)


def _has_point_masses(model: Model) -> bool:
    return model.motion.has_point_masses or not model.has_passage_density


def of_all_runs(
    groups: list[Group], method: Callable[[Group, Model], Array], model: Model
) -> Array:
    """Each group's, under its own conditions."""
    return np.hstack([method(group, group.model_from(model)) for group in groups])

"""Measured runs, some of them cut off, and their Kaplan–Meier law."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resetting.errors import InputError
from resetting.model.empirical import EmpiricalHit
from resetting.numerics.arrays import Array

_FEW_COMPLETIONS = 100


@dataclass(frozen=True, eq=False)
class Runs:
    """How long each run was watched, and whether it was stopped unfinished."""

    times: Array
    censored: Array
    source: str = "the times"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.censored.all():
            raise InputError(f"{self.source}: no run completed; check the cutoff and the flags")
        if not self.times[~self.censored].any():
            raise InputError(f"{self.source}: every completion time is 0; use a finer unit")

    def cut_at(self, cutoff: float | None) -> "Runs":
        """A run that reached the cutoff was stopped there: a time equal to it is no completion."""
        if cutoff is None:
            return self
        censored = self.censored | (self.times >= cutoff)
        return Runs(np.minimum(self.times, cutoff), censored, self.source, self.notes)

    @cached_property
    def watched(self) -> float:
        """The longest time for which any run was watched."""
        return float(self.times.max())

    @cached_property
    def completions(self) -> tuple[Array, Array]:
        """The distinct completion times, and how many runs ended at each."""
        return np.unique(self.times[~self.censored], return_counts=True)

    @cached_property
    def law(self) -> EmpiricalHit:
        """At a tie, completions come before censoring."""
        times, counts = self.completions
        if not self.censored.any():
            return EmpiricalHit(times, counts / self.times.size)
        at_risk = self.times.size - np.searchsorted(np.sort(self.times), times)
        left = np.concatenate([[1], np.cumprod(1 - counts / at_risk)])
        return EmpiricalHit(times, left[:-1] * counts / at_risk, float(left[-1]))

    @cached_property
    def digest(self) -> str:
        """Of the law alone, so that the file's format and the order of its rows do not count."""
        numbers = np.concatenate([self.law.times, self.law.weights, [self.law.never]])
        return hashlib.sha256(numbers.tobytes()).hexdigest()

    def report(self) -> str:
        """What was read, so that no row goes missing unseen."""
        cut_off = [f"{self.censored.sum()} cut off"] if self.censored.any() else []
        return "; ".join([f"read {self.times.size} rows from {self.source}", *cut_off, *self.notes])

    def warnings(self) -> list[str]:
        times, counts = self.completions
        found = []
        if counts.sum() < _FEW_COMPLETIONS:
            found.append(
                f"only {counts.sum()} runs completed: too few for reliable advice or intervals; "
                f"collect at least {_FEW_COMPLETIONS}"
            )
        if counts[-1] > 1 and not self.censored.any():
            found.append(
                f"{counts[-1]} rows tie at the maximum, {times[-1]:g}; "
                f"if those runs were cut off, give cutoff {times[-1]:g}"
            )
        if times[0] == 0:
            found.append(f"{counts[0]} times are 0, and count as instant completions")
        if self.law.never:
            found.append(
                f"{self.law.never:.1%} of runs outlast {self.watched:g}, the longest time "
                "watched; a policy that waits longer counts them as never finishing"
            )
        return found

"""Measured runs, each completed, cut off or failed, and their distribution."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from resetting.errors import InputError
from resetting.measured.assumptions import limit_warnings, order_warnings, resolution_of
from resetting.measured.empirical import Empirical
from resetting.numerics.arrays import Array, ArrayTriple
from resetting.numerics.groups import members

_FEW_COMPLETIONS = 100
_MOST_GROUPS = 1000


@dataclass(frozen=True, eq=False)
class Runs:
    """How long each run was watched, and how it ended. A restart stays within its group."""

    times: Array
    censored: Array
    failed: Array
    groups: Array | None = None
    unit: str | None = None
    in_order: bool = True
    notes: tuple[str, ...] = ()
    reading_warnings: tuple[str, ...] = ()  # the warnings that came with the data
    source: str = "the times"

    def __post_init__(self) -> None:
        if not self.completed.any():
            raise InputError(f"{self.source}: no run completed; check the cutoff and the flags")
        if self.completed.all() and not self.times.any():
            raise InputError(f"{self.source}: every completion time is 0; use a finer unit")

    @property
    def completed(self) -> Array:
        return ~(self.censored | self.failed)

    def cut_at(self, cutoff: float | None) -> "Runs":
        """A run that reached the cutoff was stopped there: a time equal to it is no completion."""
        if cutoff is None:
            return self
        stopped = self.times >= cutoff
        times = np.minimum(self.times, cutoff)
        failed = self.failed & ~stopped
        return replace(self, times=times, censored=self.censored | stopped, failed=failed)

    def only(self, rows: Any, **about: Any) -> "Runs":
        return Runs(self.times[rows], self.censored[rows], self.failed[rows], **about)

    @cached_property
    def by_group(self) -> dict[str, "Runs"]:
        """Without the groups in which no run took time and completed: no policy serves those."""
        if self.groups is None:
            return {}
        names, codes = np.unique(self.groups, return_inverse=True)
        if names.size > min(_MOST_GROUPS, max(self.times.size / 2, 1)):
            raise InputError(
                f"{self.source}: by: {names.size} groups for {self.times.size} runs; "
                f"advice needs repeated runs of each, and at most {_MOST_GROUPS} groups"
            )
        return {
            str(name): self.only(rows, unit=self.unit)
            for name, rows in zip(names, members(codes), strict=True)
            if self.times[rows][self.completed[rows]].any()
        }

    @property
    def quenched_mixture(self) -> list[tuple[float, "Runs"]]:
        """Each group with its share of the runs; without groups, all the runs."""
        parts = list(self.by_group.values()) or [self]
        total = sum(part.times.size for part in parts)
        return [(part.times.size / total, part) for part in parts]

    @cached_property
    def watched(self) -> float:
        """The longest time for which any run was watched."""
        return float(self.times.max())

    @cached_property
    def endings(self) -> ArrayTriple:
        """The distinct times at which runs ended by themselves, how many did, how many failed."""
        times, counts = np.unique(self.times[~self.censored], return_counts=True)
        failures = np.bincount(times.searchsorted(self.times[self.failed]), minlength=times.size)
        return times, counts, failures

    @cached_property
    def resolution(self) -> float:
        """The step to which the times were rounded; 0 if none shows."""
        return resolution_of(self.endings[0])

    def at_risk(self) -> Array:
        """The number of runs that last until each time of `endings`."""
        return self.times.size - np.sort(self.times).searchsorted(self.endings[0])

    @cached_property
    def law(self) -> Empirical:
        """Kaplan–Meier, with failure as a competing risk. At a tie, endings precede censoring."""
        times, counts, failures = self.endings
        failing = failures / counts
        if not self.censored.any():
            return Empirical(times, counts / self.times.size, failing)
        at_risk = self.at_risk()
        left = np.append(1, np.cumprod(1 - counts / at_risk))
        return Empirical(times, left[:-1] * counts / at_risk, failing, float(left[-1]))

    @cached_property
    def digest(self) -> str:
        """Of the distribution alone: the format and the order of the rows do not count."""
        law = self.law
        numbers = np.r_[law.times, law.weights, law.never, law.failing if law.can_fail else []]
        groups = "".join(sorted(part.digest for part in self.by_group.values()))
        return hashlib.sha256(numbers.tobytes() + groups.encode()).hexdigest()

    def report(self) -> str:
        """What was read, so that no row goes missing unseen."""
        found = {
            "cut off": self.censored.sum(),
            "failed": self.failed.sum(),
            "groups": len(self.by_group),
        }
        counts = [f"{count} {what}" for what, count in found.items() if count]
        what = "rows" if self.in_order else "runs"
        return "; ".join(
            [f"read {self.times.size} {what} from {self.source}", *counts, *self.notes]
        )

    @cached_property
    def assumption_warnings(self) -> list[str]:
        """Reasons to doubt that a restart draws a fresh time like those that were read."""
        order = order_warnings(self.times, self.groups) if self.in_order else []
        is_mixed = bool(self.reading_warnings) or self.groups is not None
        limits = limit_warnings(self.times, self.censored, self.resolution, is_mixed)
        return [*self.reading_warnings, *order, *limits]

    def warnings(self) -> list[str]:
        found = list(self.assumption_warnings)
        completed = self.completed.sum()
        if completed < _FEW_COMPLETIONS:
            found.append(
                f"only {completed} runs completed: too few for reliable advice or intervals; "
                f"collect at least {_FEW_COMPLETIONS}"
            )
        if zeros := np.sum(self.times[self.completed] == 0):
            found.append(f"{zeros} times are 0, and count as instant completions; use a finer unit")
        if self.groups is not None and (lost := np.unique(self.groups).size - len(self.by_group)):
            found.append(f"{lost} group(s) in which no run completed are left out")
        if self.law.never:
            found.append(
                f"{self.law.never:.1%} of runs outlast {self.watched:g}, the longest time "
                "observed; a policy that waits longer counts them as never finishing"
            )
        return found

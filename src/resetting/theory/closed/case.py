"""Whether a process is the paper's case, and its rates."""

from math import inf
from typing import NamedTuple

from resetting.errors import InputError
from resetting.model.normal_form import Process, is_in_closed_form


class Rates(NamedTuple):
    """The paper's r₁ and r₂. Without a refractory period r₂ is infinite."""

    r1: float
    r2: float

    @property
    def renewal(self) -> float:
        """Renewals per unit time in the steady state, r₁r₂ / (r₁ + r₂)."""
        return 1 / (1 / self.r1 + 1 / self.r2)


def rates_of(process: Process) -> Rates | None:
    """eq:Distribution_Resetting and eq:Distribution_Refractory, if both hold."""
    law = process.delay.independent
    r1 = process.clock.constant_rate
    if not (law and r1) or process.initial_delay or process.return_trip or process.recurs:
        return None
    r2 = inf if process.delay.is_zero else law.constant_rate
    return Rates(r1, r2) if r2 else None


def rates_without_target(process: Process) -> Rates | None:
    """With these, eq:p_final holds."""
    is_gaussian = process.motion.gaussian and is_in_closed_form(process)
    return rates_of(process) if is_gaussian and not process.completes else None


def is_papers_case(process: Process) -> bool:
    """Free diffusion, exponential distributions, resets to the start, and at most one target."""
    is_free = process.motion.free_diffusivity and is_in_closed_form(process)
    return bool(is_free and len(process.starts.distinct) == 1 and rates_of(process))


def papers_case(process: Process) -> tuple[Rates, float]:
    """The rates and D, for formulas that hold for nothing else."""
    rates = rates_of(process)
    D = process.motion.free_diffusivity
    if not (rates and D and is_papers_case(process)):
        raise InputError(
            "this formula needs diffusion without drift, exponential resets to x0, "
            "exponential or no refractory periods, no coupling, no wall and at most one target"
        )
    return rates, D

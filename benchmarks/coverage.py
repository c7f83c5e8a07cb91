"""How often `advise` is right, on data from known distributions."""

import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.timing import row, table
from resetting.advice import Policy
from resetting.advice.arguments import runs_from
from resetting.advice.policies import advise_on, fixed_overhead
from resetting.model import Measured


@dataclass(frozen=True)
class Case:
    """A run fails with the chance `failing`, whatever its time. Each group has its own scale."""

    name: str
    law: Any
    rows: int
    overhead: float = 0.0
    cutoff: float | None = None
    failing: float = 0.0
    scales: tuple[float, ...] = (1.0,)
    rounded_to: float = 0.0


SKEWED = stats.lognorm(2)
CASES = [
    Case("exponential", stats.expon(), 30),
    Case("exponential", stats.expon(), 1000),
    Case("exponential", stats.expon(), 10_000),
    Case("exponential, cut off at 3", stats.expon(), 1000, cutoff=3),
    Case("exponential, rounded down to 0.25", stats.expon(), 1000, rounded_to=0.25),
    Case("exponential, 20% fail", stats.expon(), 1000, failing=0.2),
    Case("exponential, 3 groups", stats.expon(), 900, scales=(1, 10, 100)),
    Case("lognormal σ = 2", SKEWED, 100),
    Case("lognormal σ = 2", SKEWED, 1000),
    Case("lognormal σ = 2", SKEWED, 1000, overhead=1),
    Case("lognormal σ = 2", SKEWED, 10_000, overhead=0.1),
    Case("lognormal σ = 2, cut off at 20", SKEWED, 1000, overhead=0.1, cutoff=20),
    Case("lognormal σ = 2, 20% fail", SKEWED, 1000, overhead=0.1, failing=0.2),
    Case("lognormal σ = 2, 3 groups", SKEWED, 900, overhead=0.1, scales=(1, 2, 5)),
    Case("lognormal σ = 2, rounded down to 0.05", SKEWED, 1000, overhead=0.1, rounded_to=0.05),
    Case("Weibull, shape 0.5", stats.weibull_min(0.5), 1000, overhead=0.1),
    Case("Lomax, shape 1.5", stats.lomax(1.5), 1000, overhead=0.05),
]


def true_mean(case: Case, protocol: str, parameter: float) -> float:
    """By the trapezoid rule on the law's own survival function."""
    sharp, means = protocol == "sharp", []
    for scale in case.scales:
        if parameter in (0, np.inf):
            t = np.geomspace(1e-12, case.cutoff or 1, 3000)
            spent = np.trapezoid(case.law.sf(t), t) if case.cutoff else scale * case.law.mean()
            reset = 0.0
        else:
            t = np.geomspace(1e-12, 1, 3000) * (parameter if sharp else 50 / parameter)
            spent = np.trapezoid(
                case.law.sf(t / scale) * (1 if sharp else np.exp(-parameter * t)), t
            )
            reset = case.law.sf(parameter / scale) if sharp else parameter * spent
        success = (1 - reset) * (1 - case.failing)
        means.append((spent + (1 - success) * case.overhead) / success)
    return float(np.mean(means))


def _policies(case: Case, rng: np.random.Generator) -> list[Policy]:
    scales = np.resize(case.scales, case.rows)
    times = scales * case.law.rvs(case.rows, random_state=rng)
    if case.rounded_to:
        times = case.rounded_to * np.floor(times / case.rounded_to)
    failed = rng.random(case.rows) < case.failing if case.failing else None
    by = scales if len(case.scales) > 1 else None
    runs = runs_from(times, None, None, case.cutoff, failed=failed, by=by)
    return list(advise_on(runs, fixed_overhead(case.overhead), in_full=False).policies.values())


def measure(case: Case, sets: int) -> dict[str, float]:
    rng, helps, mean_in, speedup_in, bias = np.random.default_rng(2026), [], [], [], []
    unrestarted = true_mean(case, "sharp", np.inf)
    for _ in range(sets):
        policies = _policies(case, rng)
        helps.append(any(policy.helps for policy in policies))
        for policy in policies:
            truth = true_mean(case, policy.protocol, policy.parameter)
            mean_in.append(policy.low <= truth <= policy.high)
            if policy.helps:
                speedup_in.append(policy.speedup_low <= unrestarted / truth <= policy.speedup_high)
                bias.append(policy.mean_time / truth - 1)
    found: dict[str, list[Any]] = {
        "helps": helps,
        "mean": mean_in,
        "speedup": speedup_in,
        "bias": bias,
    }
    return {name: float(np.mean(v)) if len(v) >= sets / 4 else np.nan for name, v in found.items()}


def false_warnings(sets: int) -> dict[str, float]:
    """On independent runs of many distributions and sizes, beside columns that have no effect."""
    laws = [stats.expon(), SKEWED, stats.norm(10, 1), stats.uniform(1, 1), stats.lomax(1.5)]
    kinds = ("explains", "drift", "correlated", "pile up", "penalty", "counts")
    rng, fired = np.random.default_rng(2026), Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        for index in range(sets):
            rows, path = rng.choice([30, 100, 300, 1000]), Path(folder, f"{index}.csv")
            times = (100 * laws[index % len(laws)].rvs(rows, random_state=rng)).round(
                rng.choice([0, 2, 6])
            )
            others = {"host": rng.choice(list("abcd"), rows), "size": rng.random(rows)}
            pd.DataFrame({"time": times, **others}).to_csv(path, index=False)
            found = Measured(file=str(path)).measured_runs.assumption_warnings
            fired.update(kind for kind in kinds if any(kind in warning for warning in found))
            fired["any"] += bool(found)
    return {kind: fired[kind] / sets for kind in (*kinds, "any")}


def main(sets: int = 500) -> None:
    print("Warnings on clean data:", {k: f"{v:.2%}" for k, v in false_warnings(8 * sets).items()})
    covered = "Mean covered", "Speed-up covered"
    table("Distribution", "Rows", "Overhead", "Advised to restart", *covered, "Bias of the mean")
    for case in CASES:
        shares = [
            "" if np.isnan(share) else f"{share:.1%}" for share in measure(case, sets).values()
        ]
        row(case.name, case.rows, f"{case.overhead:g}", *shares)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

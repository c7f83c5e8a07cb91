"""How often `advise` is right, on laws whose truth is known. Run: python -m benchmarks.coverage"""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from resetting.advice import Policy, advise


@dataclass(frozen=True)
class Case:
    name: str
    law: Any
    rows: int
    overhead: float = 0.0
    cutoff: float | None = None


CASES = [
    Case("exponential", stats.expon(), 30),
    Case("exponential", stats.expon(), 100),
    Case("exponential", stats.expon(), 1000),
    Case("exponential", stats.expon(), 10_000),
    Case("exponential, cut off at 3", stats.expon(), 1000, cutoff=3),
    Case("lognormal σ = 2", stats.lognorm(2), 100),
    Case("lognormal σ = 2", stats.lognorm(2), 1000),
    Case("lognormal σ = 2", stats.lognorm(2), 1000, overhead=1),
    Case("lognormal σ = 2", stats.lognorm(2), 10_000, overhead=0.1),
    Case("lognormal σ = 2, cut off at 20", stats.lognorm(2), 1000, overhead=0.1, cutoff=20),
    Case("Weibull, shape 0.5", stats.weibull_min(0.5), 1000, overhead=0.1),
    Case("Lomax, shape 1.5", stats.lomax(1.5), 1000, overhead=0.05),
]


def true_mean(case: Case, policy: Policy) -> float:
    """By the trapezoid rule on the law's own survival function."""
    if not policy.helps:
        return float(case.law.mean())
    sharp = policy.protocol == "sharp"
    t = np.geomspace(1e-12, 1, 3000) * (policy.parameter if sharp else 50 / policy.parameter)
    spent = np.trapezoid(case.law.sf(t) * (1 if sharp else np.exp(-policy.parameter * t)), t)
    failure = case.law.sf(policy.parameter) if sharp else policy.parameter * spent
    return float((spent + failure * case.overhead) / (1 - failure))


def measure(case: Case, sets: int) -> dict[str, float]:
    rng, helps, mean_in, speedup_in, bias = np.random.default_rng(2026), [], [], [], []
    t = np.geomspace(1e-12, case.cutoff or 1, 3000)
    unrestarted = np.trapezoid(case.law.sf(t), t) if case.cutoff else case.law.mean()
    for _ in range(sets):
        advice = advise(
            case.law.rvs(case.rows, random_state=rng), case.overhead, cutoff=case.cutoff
        )
        helps.append(advice.best.helps)
        for policy in advice.policies.values():
            truth = true_mean(case, policy)
            mean_in.append(policy.low <= truth <= policy.high)
            if policy.helps:
                speedup_in.append(policy.speedup_low <= unrestarted / truth <= policy.speedup_high)
                bias.append(policy.mean_time / truth - 1)
    found = {"helps": helps, "mean": mean_in, "speedup": speedup_in, "bias": bias}
    return {name: float(np.mean(v)) if len(v) >= sets / 4 else np.nan for name, v in found.items()}


def main(sets: int = 500) -> None:
    print(
        "| Law | Rows | Overhead | `helps` | Mean covered | Speed-up covered | Bias of the mean |"
    )
    print("|---|---|---|---|---|---|---|")
    for case in CASES:
        shares = [
            "" if np.isnan(share) else f"{share:.1%}" for share in measure(case, sets).values()
        ]
        print(
            f"| {case.name} | {case.rows} | {case.overhead:g} | {' | '.join(shares)} |", flush=True
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

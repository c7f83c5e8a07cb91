"""The samplers against NumPy, kramers, and the cost of their random numbers alone."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from kramers.solvers.simulate import first_passage_times as kramers_times

from benchmarks import rivals
from benchmarks.timing import race, row, table
from resetting import Model, simulate
from resetting import model as parts
from resetting.paper.models import paper_model
from resetting.simulate.streams import Stream, aligned

N = 4_000_000
LAWS: list[tuple[parts.Law, rivals.Draw]] = [
    (parts.Sharp(time=1), lambda rng, n: np.ones(n)),
    (parts.Gamma(shape=2, mean=1), lambda rng, n: rng.gamma(2, 0.5, n)),
    (parts.Gamma(shape=0.5, mean=1), lambda rng, n: rng.gamma(0.5, 2, n)),
    (parts.Weibull(shape=0.75, scale=1), lambda rng, n: rng.standard_exponential(n) ** (4 / 3)),
    (parts.Lognormal(median=1, sigma=1), lambda rng, n: np.exp(rng.standard_normal(n))),
    (parts.Lomax(shape=2.5, scale=1), lambda rng, n: np.expm1(rng.exponential(0.4, n))),
    (parts.Uniform(low=0.5, high=1.5), lambda rng, n: rng.uniform(0.5, 1.5, n)),
]


def main() -> None:
    model, phase, rest = paper_model(1, 5, target=1), rivals.exponential(1), rivals.exponential(5)
    stream, buffer = Stream(""), aligned(1, 2**14)[0]
    numpy, one, two, floor = race(
        partial(rivals.first_passage_times, N, phase, rest),
        partial(simulate.first_passage_times, model, N),
        partial(simulate.first_passage_times, model, N, threads=2),
        lambda: [stream.uniform(buffer) for _ in range(int(3 * math.e * N / buffer.size))],
    )
    stepping = partial(kramers_times, lambda x: 0 * x, 1.0, 0.0, n_paths=4000, dt=1e-3, t_max=100)
    (kramers,) = race(partial(stepping, absorbing=(None, 1.0), reset_rate=1.0), rounds=1)
    table(
        "First passage at r1 = 1, r2 = 5, τ_d = 1", "Sampler", "ns a path", "NumPy's time over this"
    )
    for name, seconds in {
        "kramers, dt = 1e-3, no rests": kramers / 4000 * N,
        "NumPy": numpy,
        "ours, one thread": one,
        "ours, two threads": two,
        "our uniforms alone": floor,
    }.items():
        row(name, f"{seconds / N * 1e9:.1f}", f"{numpy / seconds:.3g}")

    table("Other work, on one thread", "Work", "NumPy, ns a path", "Ours", "Ratio")
    _compare(
        "positions at t = 1.5 and 3",
        lambda n: rivals.positions(n, [1.5, 3], phase, rivals.exponential(2)),
        lambda n: simulate.positions(paper_model(1, 2), [1.5, 3], n),
    )
    for law, draw in LAWS:
        both = Model(motion=model.motion, reset=law, refractory=law, target=1)
        name = " ".join(f"{v:g}" if isinstance(v, float) else v for v in law.model_dump().values())
        rival = partial(rivals.first_passage_times, phase=draw, rest=draw)
        _compare(
            f"first passage, both laws {name}", rival, partial(simulate.first_passage_times, both)
        )
    drifting = model.replace(motion=parts.Diffusion(D=1, drift=1))
    _compare(
        "first passage with drift 1",
        lambda n: rivals.first_passage_times(n, phase, rest, lambda rng, k: rng.wald(1, 0.5, k)),
        partial(simulate.first_passage_times, drifting),
    )


def _compare(name: str, rival: Callable[[int], object], ours: Callable[[int], object]) -> None:
    theirs, own = race(lambda: rival(N // 4), lambda: ours(N // 4), rounds=7)
    row(name, f"{4e9 * theirs / N:.0f}", f"{4e9 * own / N:.0f}", f"{theirs / own:.1f}")

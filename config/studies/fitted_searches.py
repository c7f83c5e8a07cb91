"""Write fitted_searches.csv: simulated searches at two reset rates, cut off at t = 6."""

from pathlib import Path

from resetting import Model, simulate

CUTOFF = 6.0
lines = ["time,censored,reset.rate"]
for rate in (0.5, 4.0):
    model = Model(
        motion={"kind": "diffusion", "D": 0.8},
        reset={"law": "exponential", "rate": rate},
        refractory={"law": "exponential", "rate": 2.5},
        target=1,
    )
    times = simulate.first_passage_times(model, 300)
    lines += [f"{min(time, CUTOFF):.5f},{time > CUTOFF},{rate}" for time in times]
Path(__file__).with_suffix(".csv").write_text("\n".join(lines) + "\n")

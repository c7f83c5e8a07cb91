"""Exact, event-driven Monte Carlo. Nothing here imports `theory`.

The same model, n and seed give the same numbers for any number of threads. Work beyond
`max_cycles` is refused before it starts.
"""

from resetting.simulate.paths import positions
from resetting.simulate.rare.mean import mean_first_passage
from resetting.simulate.searches import first_passage_times
from resetting.simulate.tails import tail_density

__all__ = ["first_passage_times", "mean_first_passage", "positions", "tail_density"]

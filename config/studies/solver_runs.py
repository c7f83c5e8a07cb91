"""The data of the example beside this file: python solver_runs.py > solver_runs.csv"""

import random

QUEENS, RUNS, GIVE_UP = 10, 1000, 5000


def steps_to_solve(rng: random.Random) -> int:
    """Move a random queen to a least attacked row of her column, until none is attacked."""
    rows = [rng.randrange(QUEENS) for _ in range(QUEENS)]

    def attacks(column: int, row: int) -> int:
        return sum(abs(r - row) in (0, abs(c - column)) for c, r in enumerate(rows) if c != column)

    for step in range(GIVE_UP):
        attacked = [column for column, row in enumerate(rows) if attacks(column, row)]
        if not attacked:
            return step
        column = rng.choice(attacked)
        rows[column] = min(range(QUEENS), key=lambda row: (attacks(column, row), rng.random()))
    return GIVE_UP


print("seed,steps")
for seed in range(RUNS):
    print(f"{seed},{steps_to_solve(random.Random(seed))}")

"""Print the tables of docs/performance.md. Name some of the modules below for less."""

import sys

from benchmarks import (
    commands,
    densities,
    estimates,
    everyday,
    exact,
    fits,
    limits,
    motions,
    resets,
    samplers,
)

for part in (
    samplers,
    exact,
    motions,
    densities,
    everyday,
    resets,
    limits,
    fits,
    commands,
    estimates,
):
    if part.__name__.split(".")[-1] in sys.argv[1:] or not sys.argv[1:]:
        part.main()

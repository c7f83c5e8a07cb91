"""Print the tables of docs/performance.md. Name some of samplers, exact and commands for less."""

import sys

from benchmarks import commands, exact, samplers

for part in (samplers, exact, commands):
    if part.__name__.split(".")[-1] in sys.argv[1:] or not sys.argv[1:]:
        part.main()

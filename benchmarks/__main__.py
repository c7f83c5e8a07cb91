"""Print the tables of docs/performance.md, or those of the named parts and long studies."""

import sys
from importlib import import_module

PAGE = ["commands", "solvers", "samplers", "fits"]
LONG_STUDIES = ["agreement", "coverage", "estimates", "fit_coverage"]

if __name__ == "__main__":
    names = sys.argv[1:] or PAGE
    if not set(names) <= {*PAGE, *LONG_STUDIES}:
        sys.exit(f"error: choose from {', '.join(PAGE + LONG_STUDIES)}")
    for name in names:
        import_module(f"benchmarks.{name}").main()

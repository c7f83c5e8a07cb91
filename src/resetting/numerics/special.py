"""Libraries that are imported on first use: validating or simulating a study rarely needs them."""

import math
from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass
class _Deferred:
    module: str

    def __getattr__(self, name: str) -> Any:
        function = getattr(import_module(self.module), name)
        setattr(self, name, function)
        return function


special = _Deferred("scipy.special")
optimize = _Deferred("scipy.optimize")
interpolate = _Deferred("scipy.interpolate")
sparse = _Deferred("scipy.sparse")
csgraph = _Deferred("scipy.sparse.csgraph")
scipy_io = _Deferred("scipy.io")
stats = _Deferred("scipy.stats")
pandas = _Deferred("pandas")


def log_gamma(x: Any) -> Any:
    return math.lgamma(x) if isinstance(x, float) else special.gammaln(x)

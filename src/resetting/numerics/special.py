"""scipy.special, imported on first use: validating a study or simulating it rarely needs it."""

import math
from importlib import import_module
from typing import Any


class _Deferred:
    def __getattr__(self, name: str) -> Any:
        function = getattr(import_module("scipy.special"), name)
        setattr(self, name, function)
        return function


special = _Deferred()


def log_gamma(x: Any) -> Any:
    return math.lgamma(x) if isinstance(x, float) else special.gammaln(x)

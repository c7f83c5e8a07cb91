"""Stochastic resetting with refractory periods.

Public are the names in `__all__` here and in `model`, `theory`, `theory.asymptotics`, `simulate`
and `advice`. So are three for users' own classes: `validation.Positive`, `durations.tail.Tail` and
`model.field.Field`. Everything else serves the pipeline and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from resetting.errors import AccuracyWarning, DataWarning, InputError, NoSteadyStateError

if TYPE_CHECKING:
    from resetting import advice, simulate, theory
    from resetting.fitting.result import Fit
    from resetting.fitting.times import fit
    from resetting.model import Model
    from resetting.notebook.results import Results, read_results
    from resetting.notebook.running import run_study

__version__ = "0.4.0"
__all__ = [
    "AccuracyWarning",
    "DataWarning",
    "Fit",
    "InputError",
    "Model",
    "NoSteadyStateError",
    "Results",
    "advice",
    "fit",
    "read_results",
    "run_study",
    "simulate",
    "theory",
]
_MODULE_OF = {
    "Fit": "fitting.result",
    "fit": "fitting.times",
    "Model": "model",
    "Results": "notebook.results",
    "read_results": "notebook.results",
    "run_study": "notebook.running",
}


def __getattr__(name: str) -> Any:
    # Imported on first use: the command and each job pay only for what they need.
    if name in _MODULE_OF:
        return getattr(import_module(f"resetting.{_MODULE_OF[name]}"), name)
    if name in __all__:
        return import_module(f"resetting.{name}")
    raise AttributeError(f"module 'resetting' has no attribute {name!r}")

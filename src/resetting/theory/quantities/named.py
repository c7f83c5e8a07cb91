"""The results that are one number for a model, by the names that formulas and fits give them."""

from collections.abc import Callable
from math import inf
from typing import Any

from resetting.errors import InputError
from resetting.model.laws import Law
from resetting.model.process import Model
from resetting.theory import mean_first_passage, optimal_rate, optimum

Results = dict[str, Callable[[Model], Any]]


def _speedup(model: Model) -> float:
    least = optimum(model).mean_time
    return mean_first_passage(model.replace(reset="none")) / least if least else inf


def _refractory(model: Model) -> Law:
    if law := model.process.refractory.independent:
        return law
    raise InputError(
        "the refractory period depends on phase or distance, so it has no mean or variance of its "
        "own; for the mean interval between passages, observe passage_rate"
    )


OF_THE_OPTIMUM: Results = {
    "best_rate": optimal_rate,
    "least_mean_time": lambda model: optimum(model).mean_time,
    "speedup": _speedup,
}
# These belong to the model, so a simulation may use them too.
OF_THE_REFRACTORY: Results = {
    "mean_refractory": lambda model: _refractory(model).moment(1),
    "variance_refractory": lambda model: _refractory(model).central_moment(2),
}

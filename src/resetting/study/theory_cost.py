"""How long an observable's theory takes at one model."""

from resetting.model.process import Model
from resetting.study import observables as observe

# One call of the general solver; a closed form or a quadrature takes a tenth of that.
_SOLVER_SECONDS = 0.1


def theory_seconds(observable: observe.Observable, model: Model, simulated: bool) -> float:
    """A round figure."""
    rest = model.rest.independent
    closed = model.phase.constant_rate and rest and (rest.constant_rate or model.rest.is_zero)
    calls = observable.solver_calls(simulated)
    slower = (
        3
        if model.needs_solver or not (model.motion.has_positions or model.motion.measured_runs)
        else 1
    )
    if model.rest.needs_distance:
        slower = 100 if model.needs_solver else 12
    elif not model.rest.linear:
        slower *= 2 if observable.name == "optimum" or not calls else 12
    if not calls or (closed and slower == calls == 1 and observable.name != "optimum"):
        return _SOLVER_SECONDS / 10 * slower
    return _SOLVER_SECONDS * slower * calls * (1 + observable.row_count() / 1000)

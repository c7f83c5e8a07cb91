"""The same density far out, where only importance sampling reaches."""

from functools import partial
from typing import Annotated, Any

from resetting.checks.estimators import QUADRATURE, Estimator, WeightedMean
from resetting.cost import Sampling
from resetting.errors import InputError
from resetting.model.process import Model
from resetting.observables.base import OverTimeAndSpace
from resetting.observables.grids import Times
from resetting.observables.paths import Paths
from resetting.plot_specification import PlotSpecification
from resetting.simulate import effort
from resetting.simulate.tails import tail_estimates, tail_sums
from resetting.validation import satisfying

_UNTRUSTED = "too few simulated paths contribute here for a standard error; raise samples"


class TailDensity(OverTimeAndSpace):
    name = "tail_density"
    plot = PlotSpecification(
        "Tail density",
        "density of moving particles $p(x,t)$",
        no_error_bar="too few paths",
    )
    needs = ("position",)

    times: Annotated[Times, satisfying(all, "holds 0, when the density is a point mass; remove it")]

    def _require(self, model: Model) -> None:
        if not model.has_gaussian_tails:
            raise InputError(
                "needs diffusion or a trap, with no target or wall, "
                "and no refractory period that depends on distance; use density"
            )

    def contributions(self, paths: Paths) -> Any:
        for t in self.t:
            yield from tail_sums(paths.model.process, paths.stream, paths.n, self.places, t)

    def estimator_for(self, model: Model) -> Estimator:
        estimates = partial(tail_estimates, model.process, **self.rows())
        return WeightedMean(estimates, untrusted=_UNTRUSTED, test="largest z, {}", bias=QUADRATURE)

    def sampling(self, model: Model, n: int) -> Sampling:
        return Sampling(
            n, sum(effort.path_cost(model.process, n, t, len(self.x)) for t in self.t[:, None])
        )

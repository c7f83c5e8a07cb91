"""Exact results. `x`, `t` and `s` broadcast as in NumPy. Nothing here imports `simulate`."""

from resetting.numerics.threads import limit_public_functions
from resetting.theory import asymptotics
from resetting.theory.quantities.log_density import log_density
from resetting.theory.quantities.masses import first_passage_masses, position_masses
from resetting.theory.quantities.moments import mean_first_passage, variance_first_passage
from resetting.theory.quantities.optima import Optimum, optimal_rate, optimum
from resetting.theory.quantities.over_keys import threshold
from resetting.theory.quantities.passage_times import first_passage_density, survival
from resetting.theory.quantities.phases import pathway_probability, refractory_probability
from resetting.theory.quantities.positions import (
    bin_probability,
    density,
    mean_square_displacement,
    pathway_density,
)
from resetting.theory.quantities.quantiles import first_passage_quantile
from resetting.theory.quantities.rates import cost_rate, passage_rate
from resetting.theory.quantities.splitting import splitting_probability
from resetting.theory.quantities.stationary import (
    stationary_density,
    stationary_refractory_probability,
    stationary_return_probability,
)
from resetting.theory.quantities.success import success_probability
from resetting.theory.quantities.totals import mean_cost, mean_resets
from resetting.theory.quantities.transforms import (
    density_transform,
    refractory_transform,
    survival_transform,
)

__all__ = [
    "Optimum",
    "asymptotics",
    "bin_probability",
    "cost_rate",
    "density",
    "density_transform",
    "first_passage_density",
    "first_passage_masses",
    "first_passage_quantile",
    "log_density",
    "mean_cost",
    "mean_first_passage",
    "mean_resets",
    "mean_square_displacement",
    "optimal_rate",
    "optimum",
    "passage_rate",
    "pathway_density",
    "pathway_probability",
    "position_masses",
    "refractory_probability",
    "refractory_transform",
    "splitting_probability",
    "stationary_density",
    "stationary_refractory_probability",
    "stationary_return_probability",
    "success_probability",
    "survival",
    "survival_transform",
    "threshold",
    "variance_first_passage",
]

limit_public_functions(globals())
limit_public_functions(vars(asymptotics))

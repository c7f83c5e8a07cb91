"""The smooth lines of the paper's figures, and its approximations beside the exact values."""

import numpy as np

from resetting import theory
from resetting.model.laws import Exponential
from resetting.study.settings import Study
from resetting.tables.files import Row, rows_of
from resetting.theory import asymptotics
from resetting.theory.closed.survival import FreeSearch


def figure3(study: Study) -> list[Row]:
    model = study.first_model
    speed, rows = asymptotics.front_speed(model), []
    for t in study.observables["density"].settings()["times"]:
        cross = asymptotics.crossover(model, t)
        # Both sides of each change of formula, so that its kink or jump is drawn.
        changes = np.outer([cross, speed * t], [1 - 1e-9, 1 + 1e-9]).ravel()
        distance = np.union1d(np.linspace(0, 4 * speed * t, 300)[1:], changes)
        x = model.x0 + np.r_[-distance[::-1], 0, distance]
        exact, composite = theory.density(model, x, t), asymptotics.composite_density(model, x, t)
        rough = asymptotics.rough_density(model, x, t)
        rows += rows_of(
            {
                "t": t,
                "x": x,
                "y": (x - model.x0) / t,
                "theory": exact,
                "composite": composite,
                "rough": rough,
                "composite_error": composite / exact - 1,
                "rough_error": rough / exact - 1,
                "front_speed": speed,
                "crossover": cross,
            }
        )
    return rows


def figure4(study: Study) -> list[Row]:
    fastest = max(point.values["reset.rate"] for point in study.points)
    models = {point.values["refractory.rate"]: point.model for point in study.points}
    rows = []
    for r2, model in models.items():
        best = theory.optimal_rate(model)
        for r1 in np.union1d(np.linspace(0, fastest**0.5, 301)[1:] ** 2, best):
            mean = theory.mean_first_passage(model.replace(reset=Exponential(rate=r1)))
            rows.append(
                {"refractory.rate": r2, "reset.rate": r1, "theory": mean, "optimal": r1 == best}
            )
    return rows


def figure4_inset(study: Study) -> list[Row]:
    process = study.first_model.replace(reset=Exponential(rate=1)).process
    unit = FreeSearch(process).depth ** 2  # the diffusion time
    r2 = np.array([point.values["refractory.rate"] for point in study.points])
    r2 = r2[r2 * unit <= 1]
    series, limit = asymptotics.optimal_rate_series(r2 * unit), asymptotics.optimal_rate_limit()
    return rows_of({"refractory.rate": r2, "series": series / unit, "limit": limit / unit})

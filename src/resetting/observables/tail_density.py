"""The same density far out, where only importance sampling reaches."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import model_validator

from resetting.cost import Sampling
from resetting.looks import Look
from resetting.model.process import Model
from resetting.numerics.summary import Summary
from resetting.observables.base import Columns, OverTimeAndSpace
from resetting.validation import SettingError, problem_at

if TYPE_CHECKING:
    from pandas import DataFrame

    from resetting.checks.statistics import Check
    from resetting.simulate.streams import Stream

_UNTRUSTED = "too few simulated paths contribute here for a standard error; raise samples"


class TailDensity(OverTimeAndSpace):
    name = "tail_density"
    look = Look(
        "Tail density",
        "density of moving particles $p(x,t)$",
        log_axis="whole",
        no_error_bar="too few paths",
    )
    needs = ("positions", "line", "no target")

    @model_validator(mode="after")
    def _after_the_start(self) -> Self:
        if min(self.times) == 0:
            raise problem_at("times", "holds 0, when the density is a point mass; remove it")
        return self

    def require(self, model: Model) -> None:
        super().require(model)
        if not model.has_gaussian_tails:
            problem = (
                "needs diffusion or a trap, with no wall, "
                "and no refractory period that depends on distance"
            )
            raise SettingError((), f"{problem}; use density")

    def sampling(self, model: Model, n: int) -> Sampling:
        from resetting.simulate import effort

        costs = (effort.path_cost(model, n, np.array([t]), len(self.x)) for t in self.times)
        return Sampling(n, sum(costs))

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate.tails import tail_sums

        x = np.sort(self.x)
        return Summary(n, sums=[each for t in self.t for each in tail_sums(model, stream, n, x, t)])

    def simulated(self, model: Model, summary: Summary, theory: Columns) -> Columns:
        from resetting.simulate.tail_estimates import tail_estimates

        rows = self.rows()
        estimate, error, is_trusted = tail_estimates(model, summary.sums, rows["x"], rows["t"])
        return {
            "simulation": estimate,
            "std_error": np.where(is_trusted, error, np.nan),
            "_notes": ["" if each else _UNTRUSTED for each in is_trusted],
        }

    def checks(self, rows: "DataFrame", where: str, n: int) -> Iterator["Check"]:
        from resetting.checks import statistics

        for t, now in rows[np.isfinite(rows.theory + rows.std_error)].groupby("t"):
            # Taken relative to the theory, whose square may underflow.
            size = now.theory + 1e-240
            error = np.hypot(now.std_error / size, now.theory_error / size + 1e-9)
            scores = ((now.simulation - now.theory) / size / error).to_numpy()
            row = now.iloc[np.argmax(np.abs(scores))]
            detail = statistics.beside(
                row.simulation, row.std_error, row.theory, np.abs(scores).max()
            )
            name = f"largest z, {where}, t = {t:g}"
            yield statistics.z_test(name, scores, f"at x = {row.x:g}: {detail}")

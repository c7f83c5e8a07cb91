"""The mean square displacement from the start."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from resetting.looks import Look
from resetting.model.process import Model
from resetting.model.rests.base import NO_DISPLACEMENTS
from resetting.numerics.normality import sample_is_normal
from resetting.numerics.summary import Summary
from resetting.numerics.sums import Sums
from resetting.observables.base import Columns, OverTime, with_error
from resetting.validation import SettingError, blaming

if TYPE_CHECKING:
    from pandas import DataFrame

    from resetting.checks.statistics import Check
    from resetting.simulate.streams import Stream


class Msd(OverTime):
    name = "msd"
    needs_positions_in_time = True
    look = Look("Mean square displacement", "mean square displacement", log_axis="whole")
    needs = ("positions", "line", "no target")

    def require(self, model: Model) -> None:
        super().require(model)
        if model.rests_by_distance:
            raise SettingError((), NO_DISPLACEMENTS)
        with blaming():
            model.require_displacements()

    def theory(self, model: Model) -> Columns:
        from resetting.theory import mean_square_displacement

        return with_error(*mean_square_displacement(model, self.t, with_error=True))

    def for_checks(self, model: Model, values: Columns, is_simulated: bool) -> Columns:
        from resetting.theory import second_routes

        known = np.where(values["theory"] > 0, values["theory"], np.nan)
        route = second_routes.mean_square_displacement
        return {} if is_simulated else second_routes.columns(route, model, known, self.t, known)

    def simulate(self, model: Model, stream: "Stream", n: int, trials: Any) -> Summary:
        from resetting.simulate.paths import at_times

        each_time = at_times(model, stream, n, self.t)
        sums = [Sums.of((paths.located() - model.start) ** 2) for paths in each_time]
        return Summary(n, sums=sums)

    def simulated(self, model: Model, summary: Summary, theory: Columns) -> Columns:
        mean = np.array([sums.mean() for sums in summary.sums])
        error = np.array([sums.std_error() for sums in summary.sums])
        is_normal = [sample_is_normal(sums) for sums in summary.sums]
        allowed = np.hypot(error, theory["theory_error"] + 1e-9 * mean + 1e-300)
        scores = np.where(is_normal, (mean - theory["theory"]) / allowed, np.nan)
        return {"simulation": mean, "std_error": error, "z_score": scores}

    def checks(self, rows: "DataFrame", where: str, n: int) -> Iterator["Check"]:
        from resetting.checks import statistics

        if len(rows := rows[rows.z_score.notna()]):
            row = rows.iloc[np.argmax(rows.z_score.abs())]
            detail = statistics.beside(row.simulation, row.std_error, row.theory, row.z_score)
            scores = rows.z_score.to_numpy()
            yield statistics.z_test(f"largest z, {where}", scores, f"at t = {row.t:g}: {detail}")

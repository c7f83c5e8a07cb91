"""The user's own force or potential, with a diffusion coefficient that may vary."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainSerializer, PlainValidator, model_validator

from resetting.formulas.formula import as_written
from resetting.formulas.scope import curve_of
from resetting.model.field import WHOLE_LINE, Field
from resetting.model.motions.base import Motion
from resetting.model.motions.profile import DiffusivityFile, PotentialFile, TableFile
from resetting.model.motions.spline import REACH, Spline
from resetting.model.parameters import CurveOfX
from resetting.model.part import Conflict
from resetting.validation import problem_at

# Below this, a temperature is more likely in degrees Celsius, or is kT itself.
_COLD = 100


def _curve_or(table: type[TableFile]) -> PlainValidator:
    def read(given: Any) -> Any:
        if isinstance(given, Mapping | table):
            return table.model_validate(given)
        return None if given is None and table is PotentialFile else curve_of(given, "x")

    return PlainValidator(read)


def _written(curve: Any) -> Any:
    if not isinstance(curve, TableFile):
        return as_written(curve)
    return curve.model_dump(exclude={"scale"} if getattr(curve, "unit", None) else None)


class Langevin(Motion):
    r"""Diffusion in your own force or potential.

    Parameters
    ----------
    D : float, str, callable or mapping
        The diffusion coefficient, as a number, a formula or a function of x, or a file.
    drift : float, str or callable
        A, in Itô's sense. Give this or `potential`.
    potential : float, str, callable or mapping
        U in units of kT, so that the equilibrium density is in proportion to exp(−U). A mapping
        names a file.

    Notes
    -----
    .. math:: dx = A(x)\, dt + \sqrt{2 D(x)}\, dW, \qquad A = D' - D U'

    Examples
    --------
    >>> from resetting import Model, theory
    >>> model = Model(motion=Langevin(D=1, potential="x^2 / 2"), reset="none", target=1)
    >>> print(f"{theory.mean_first_passage(model):.5g}")
    2.0934
    """

    has_own_potential = True
    kind: Literal["langevin"] = "langevin"
    D: Annotated[Any, _curve_or(DiffusivityFile), PlainSerializer(_written)]
    drift: CurveOfX | None = None
    potential: Annotated[Any, _curve_or(PotentialFile), PlainSerializer(_written)] = None

    _conflicts = (
        Conflict(
            "drift",
            lambda motion: not (motion.drift or motion.potential),
            "missing; give a drift or a potential, such as drift: -x",
        ),
        Conflict(
            "drift",
            lambda motion: motion.drift and motion.potential,
            "cannot go with a potential; keep one or the other",
        ),
    )

    @model_validator(mode="after")
    def _readable(self) -> Self:
        self._tables()  # so that a fault in a file shows at once
        return self

    @property
    def _files(self) -> list[TableFile]:
        return [each for each in (self.potential, self.D) if isinstance(each, TableFile)]

    def _tables(self) -> dict[str, Spline]:
        """The first sets the ends. If it is a ring, so is the second."""
        tables = {}
        period = None
        for file in self._files:
            tables[file.key] = file.model_copy(update={"period": period or file.period}).table
            period = tables[file.key].period
        return tables

    @property
    def own_period(self) -> float | None:
        return next((table.period for table in self._tables().values()), None)

    def on_ring(self, period: float) -> Self:
        if not self._files or math.isclose(self.own_period or 0, period, rel_tol=1e-7):
            return self
        first = self._files[0]
        if self.own_period and first.period is None:
            raise ValueError(f"{first.file} has the period {self.own_period:.10g}; remove this key")
        ring = self.model_copy(update={first.key: first.model_copy(update={"period": period})})
        ring._tables()
        return ring

    @property
    def field(self) -> Field:
        curves = self._tables()
        force = curves.get("potential", self.drift or self.potential)
        extent = next((each.extent for each in curves.values()), WHOLE_LINE)
        return Field(curves.get("D", self.D), force, self.drift is None, extent)

    def require_defined(self, low: float, high: float) -> None:
        if (table := self._tables().get("D")) is None or table.period:
            return
        first, last = table.extent
        if max(first - low, high - last) > REACH * np.diff(table.cubic.x).max():
            raise problem_at(
                "motion.D.file",
                f"{self.D.file} covers x from {first:g} to {last:g}, but the particle can "
                f"go from {low:g} to {high:g}; extend the table, or add walls within it",
            )

    def identity(self) -> Any:
        field = self.field
        return {"D": field.D.identity(), field.force_key: field.force.identity()}

    def data_files(self) -> list[Path]:
        return [Path(each.file) for each in self._files]

    def data_digest(self) -> str:
        return "".join(each.digest for each in self._files)

    def data_report(self) -> str:
        return "; ".join(table.report for table in self._tables().values())

    def data_warnings(self) -> list[str]:
        kelvin = getattr(self.potential, "temperature", None)
        return [f"the temperature is taken as {kelvin} kelvin"] if kelvin and kelvin < _COLD else []

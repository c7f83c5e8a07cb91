"""A potential or a diffusion coefficient that is read from a table."""

import hashlib
import re
from abc import abstractmethod
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator

from resetting.errors import InputError
from resetting.model.motions.spline import Spline, spline_through
from resetting.model.part import OPTIONAL, Conflict, DecimalMark, Part
from resetting.numerics.arrays import Array
from resetting.reading.text import version_of
from resetting.validation import Flag, Number, Positive, Text, blaming, prefixed, suggest

if TYPE_CHECKING:
    from resetting.reading.profile_file import Profile

# Boltzmann's constant per kelvin, from the exact values of the SI.
_GAS_CONSTANT = 1.380649e-23 * 6.02214076e23
_BOLTZMANN = {
    "kJ/mol": _GAS_CONSTANT / 1000,
    "kcal/mol": _GAS_CONSTANT / 4184,
    "eV": 1.380649e-23 / 1.602176634e-19,
}


class TableFile(Part):
    key: ClassVar[str]
    quantity: ClassVar[Literal["U", "D"]]
    file: Text
    scale: Number = 1.0
    column: Text | None = None
    decimal: DecimalMark = None
    period: Positive | None = OPTIONAL
    flat: Flag | None = OPTIONAL

    @abstractmethod
    def values_in(self, found: "Profile") -> tuple[Array, str]:
        """Those that are interpolated, and what the report says about them."""

    @property
    def _rows(self) -> "Profile":
        path = Path(self.file)
        return _read(version_of(path), path, self.quantity, self.column, self.decimal, self.flat)

    @property
    def digest(self) -> str:
        """Of the file's numbers, whatever their format and scale."""
        found = self._rows
        ring = repr(found.period).encode() if found.period else b""
        return hashlib.sha256(np.append(found.x, found.values).tobytes() + ring).hexdigest()

    @property
    def table(self) -> Spline:
        with blaming(self.key, "file"):
            return _tabulated(self, self.has_scale, self._rows)

    @property
    def has_scale(self) -> bool:
        return "scale" in self.model_fields_set


def _unit(given: Any) -> Any:
    def letters(unit: Any) -> str:
        return re.sub(r"[^a-z]", "", str(unit).lower()).replace("kbt", "kt").replace("mole", "mol")

    units = {letters(unit): unit for unit in (*_BOLTZMANN, "kT")}
    if letters(given) not in units:
        raise ValueError(f"unknown unit '{given}'; {suggest('', units.values())}, or give a scale")
    return units[letters(given)]


class PotentialFile(TableFile):
    """U from the second column, or the `column` given: in a `unit`, or else times `scale`."""

    key = "potential"
    quantity = "U"
    unit: Annotated[str, BeforeValidator(_unit)] | None = OPTIONAL
    temperature: Positive | None = OPTIONAL
    _conflicts = (
        Conflict(
            "scale",
            lambda file: file.unit and file.has_scale,
            "cannot go with unit; keep one or the other",
        ),
        Conflict(
            "temperature",
            lambda file: file.unit in _BOLTZMANN and not file.temperature,
            "missing; {unit} needs it, in kelvin, as in 300",
        ),
        Conflict(
            "unit",
            lambda file: file.temperature and not file.unit,
            "missing; a temperature needs it, as in unit: kJ/mol",
        ),
    )

    def _conversion(self, found: "Profile") -> tuple[float, str]:
        """The factor to kT, and that in words."""
        if self.unit and found.unit not in (None, self.unit):
            raise InputError(
                f"its energies are in {found.unit}, not {self.unit}; correct unit, "
                "or give a scale in its place"
            )
        if self.unit in _BOLTZMANN and self.temperature:
            kT = _BOLTZMANN[self.unit] * self.temperature
            return 1 / kT, f"in {self.unit} at {self.temperature:g} K, where kT = {kT:.5g}"
        if self.has_scale:
            return self.scale, f"times the scale {self.scale:g}, to be in kT"
        if (named := self.unit or found.unit or found.mentioned_unit) is None:
            return 1.0, "no unit is given, so the values were taken as kT"
        if named != "kT":
            keys = f"unit: {named}, temperature: 300, or " if named in _BOLTZMANN else ""
            raise InputError(
                f"it names the unit {named}; add {keys}a scale that gives kT "
                "(scale: 1 if the values are in kT)"
            )
        return 1.0, "in kT"

    def values_in(self, found: "Profile") -> tuple[Array, str]:
        factor, unit = self._conversion(found)
        energy = factor * found.values
        barrier = np.ptp(energy) if self.period or found.period else _highest_barrier(energy)
        sizes = f"the highest barrier is {barrier:.3g} kT, in a span of {np.ptp(energy):.3g} kT"
        return energy - energy.min(), f"{unit}; {sizes}"


class DiffusivityFile(TableFile):
    """D is `scale` times the second column, or the `column` given."""

    key = "D"
    quantity = "D"
    scale: Positive = 1.0

    def values_in(self, found: "Profile") -> tuple[Array, str]:
        """Its logarithm is interpolated, so that it stays positive."""
        values = self.scale * found.values
        return np.log(values), f"D from {values.min():.3g} to {values.max():.3g}"


def _highest_barrier(energy: Array) -> float:
    """The highest climb from a well to a peak with a descent behind it, in either direction."""
    wells = np.minimum.accumulate(energy), np.minimum.accumulate(energy[::-1])[::-1]
    climbs = energy - wells
    # A ripple on a steep side is no barrier: the descent behind it must be a good part of a kT.
    return climbs[:, climbs.min(axis=0) > 0.5].max(initial=0)


@lru_cache(maxsize=32)
def _tabulated(given: TableFile, has_scale: bool, found: "Profile") -> Spline:
    """`has_scale` only keys the cache."""
    period = given.period or found.period
    with prefixed(f"{given.file}: "):
        values, about = given.values_in(found)
        if period is not None and not period > 0:
            raise InputError("it is periodic, but gives no range; add period beside file")
        curve = spline_through(found.x, values, period, is_logarithmic=given.key == "D")
    rows = f"read {found.x.size} rows from {given.file}, x from {found.x[0]:g} to {found.x[-1]:g}"
    words = [rows, found.columns, about, *found.notes]
    if curve.misfit:
        words.append(f"fitted by {curve.cubic.x.size} knots, within {curve.misfit:.1g} of each row")
    return replace(curve, report="; ".join(words))


@lru_cache(maxsize=32)
def _read(version: object, *arguments: Any) -> "Profile":
    """`version` only keys the cache."""
    from resetting.reading.profile_file import read_profile

    return read_profile(*arguments)

"""What ARFF, or the output of PLUMED, GROMACS or Colvars, says about its own layout."""

import math
import re
from typing import NamedTuple

from resetting.errors import InputError
from resetting.formulas.formula import Formula

_ATTRIBUTE = r"""(?im)^@attribute\s+(?:'([^']*)'|"([^"]*)"|(\S+))"""


class Declared(NamedTuple):
    header: tuple[str, ...] = ()
    variables: int = 1  # that its grid spans
    period: float | None = None
    delimiter: str = " "
    ordinate: str = ""  # the label of the values


def declared_in(comments: list[str], first: str) -> Declared | None:
    """`comments` are those at the top, and `first` is the line below them."""
    text = "\n".join(map(str.strip, comments))
    for mark, read in _FORMATS.items():
        if found := re.search(mark, text):
            return read(found, first)
    return None


def _arff(found: re.Match, first: str) -> Declared:
    if first.lstrip().startswith("{"):
        raise InputError("sparse ARFF is not read; save it as dense ARFF or as .csv")
    delimiter = next((mark for mark in ",\t " if mark in first.strip()), ",")
    return Declared(tuple(map("".join, re.findall(_ATTRIBUTE, found.string))), delimiter=delimiter)


def _plumed(fields: re.Match, first: str) -> Declared:
    header = tuple(fields[1].split())
    settings = dict(re.findall(r"(?m)^#! +SET +(\S+) +(\S+)", fields.string))
    variables = sum(f"periodic_{name}" in settings for name in header)
    if settings.get(f"periodic_{header[0]}", "").lower() != "true":
        return Declared(header, variables)
    try:
        period = _constant(settings[f"max_{header[0]}"]) - _constant(settings[f"min_{header[0]}"])
    except (KeyError, TypeError, ValueError):
        period = math.nan
    return Declared(header, variables, period)


def _constant(text: str) -> float:
    """Such as -pi or 2pi."""
    return float(Formula.of(re.sub(r"(?<=\d)pi", "*pi", text.lower().lstrip("+"))).at())


def _grace(found: re.Match, first: str) -> Declared:
    """The .xvg of GROMACS."""
    text, width = found.string, len(first.split())
    labels = dict(re.findall(r'(?m)^@ *([xy])axis +label +"(.*)"', text))
    ordinate = re.sub(r"\\[sSN]", "", labels.get("y", ""))
    names = re.findall(r'(?m)^@ *s\d+ +legend +"(.*)"', text) or [ordinate]
    if re.search(r"(?im)^@ *type +xydy\b", text):
        names.append("error")
    header = (labels.get("x", ""), *names, *[""] * width)[:width]
    return Declared(header if any(header) else (), ordinate=ordinate)


def _colvars(grid: re.Match, first: str) -> Declared:
    """The number of variables, and for each its lower end, bin width, bins and periodicity."""
    variables, width, bins, is_periodic = grid.groups()
    period = float(width) * int(bins) if is_periodic == "1" else None
    return Declared(variables=int(variables), period=period)


# Each by what marks its comments.
_FORMATS = {
    _ATTRIBUTE: _arff,
    r"(?m)^#! +FIELDS +(\S.*)": _plumed,
    r"(?im)^@ *(type|title|[xy]axis)\b": _grace,
    r"(?m)\A# *(\d)\n# *\S+ +([\d.]+(?:[eE][-+]?\d+)?) +(\d+) +([01])$": _colvars,
}

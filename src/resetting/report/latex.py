"""Numbers and users' text, for LaTeX."""

import re
import unicodedata
from collections.abc import Mapping
from math import floor, inf, isinf, isnan, log10, nan

from pylatexenc.latexencode import unicode_to_latex

from resetting.formulas.parsing import parse
from resetting.formulas.typesetting import symbol, typeset

# Every LaTeX has these characters, but some of their commands only in the font encoding T1.
_USUAL = re.compile("[ -ňŊ-ſΑ-ω–—‘-„…‹›−]")
_IN_T1 = re.compile(r"\\(TH|th|DH|dh|DJ|dj|NG|ng|k|guil\w+|quote\w+base)\b|\|")
_T1 = r"{{\fontencoding{{T1}}\selectfont{{}}{}}}"
# LaTeX defines these commands only to say that it lacks them.
_UNPROVIDED = re.compile(r"\\(Join|Box|Diamond|leadsto|sqsu[bp]set|(un)?[lr]hd|mho)\b")
# The symbols of a formula's variables. The others keep their names.
_VARIABLES = {"phase": "T", "distance": r"\ell"}
# Each file of numbers defines the command, unless another has.
PREAMBLE = r"""\providecommand{\result}[1]{\ifcsname result:\detokenize{#1}\endcsname
  \csname result:\detokenize{#1}\endcsname
  \else\PackageError{resetting}{No result named '\detokenize{#1}'}%
  {Add it under quote in the study, and run the workflow until its checks pass.}\fi}
"""
# The column that holds the uncertainty of another.
_ERRORS = {"simulation": "std_error", "value": "error", "data": "data_error"}
# Outside these powers of ten a number is written with an exponent.
_PLAIN = range(-3, 6)


def _letter(letter: str) -> str:
    code = unicode_to_latex(
        letter, replacement_latex_protection="braces-all", unknown_char_warning=False
    )
    if _IN_T1.search(code):
        return _T1.format(code)
    if _USUAL.match(letter) and code.isascii():
        return code
    missing = f"[U+{ord(letter):04X}]"
    if command := not _UNPROVIDED.search(code) and re.search(
        r"(?:ensuremath.*|(?=\\text))(\\[A-Za-z]+)", code
    ):
        return rf"\ifdefined{command[1]}{code}\else{missing}\fi{{}}"
    if code.count("\\") == 1 and "ensuremath" in code:  # an index or a sign
        return code
    return (
        rf"\ifcsname u8:\detokenize{{{letter}}}\endcsname{_T1.format(letter)}\else{missing}\fi{{}}"
    )


def text(given: object) -> str:
    """It stays text, whatever it holds. A character that the document lacks shows its number."""
    plain = re.sub(r"[\s\x00-\x1f\x7f-\x9f]", " ", unicodedata.normalize("NFC", str(given)))
    return "".join(map(_letter, plain))


def _in_mathematics(code: str) -> str:
    return re.sub(r"[^ -~]", lambda found: rf"\mbox{{{text(found[0])}}}", code)


def label(given: str) -> str:
    """Of a figure, with mathematics between dollar signs."""
    parts = re.split(r"(?<!\\)\$", given)
    parts[::2] = [text(part.replace(r"\$", "$")) for part in parts[::2]]
    parts[1::2] = map(_in_mathematics, parts[1::2])
    return "$".join(parts)


def formula(given: float | str) -> str:
    return _in_mathematics(
        typeset(parse(str(given)), lambda name: _VARIABLES.get(name) or symbol(name))
    )


def tidied(code: str) -> str:
    """Without the spaces and blank lines that a template's layout leaves."""
    code = re.sub(r"\s+(?=[,.;]\s)", "", code)
    return re.sub(r"\n\s+(?=\S)(?!\\paragraph|@)", "\n", code).strip()


def _number(cell: str | None) -> float:
    try:
        return float(cell or "nan")
    except ValueError:
        return nan


def _power(value: float, digits: int) -> int:
    """Of ten, once it is rounded."""
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


def quoted(row: Mapping[str, str], column: str, digits: int) -> str:
    """With its standard error or its 95% interval, if it has one."""
    value = _number(row[column])
    if isnan(value):
        return text(row[column])
    if isinf(value):
        return rf"\ensuremath{{{'-' * (value < 0)}\infty}}"
    own = "std_error" + column.removeprefix("simulation") if "simulation" in column else None
    error = _number(row.get(own or _ERRORS.get(column, f"{column}_error")))
    power = _power(value, digits)
    last = power - digits + 1  # the power of ten of the last digit
    if column == "theory" and not error > 10.0**last / 2:  # a solver's error, below what is shown
        error = nan
    ends = row if column in ("value", "mean_time") else {}
    low, high = _number(ends.get("low")), _number(ends.get("high"))
    spread = error if 0 < error < inf else (high - low) / 4
    if 0 < spread < inf:  # two digits of the uncertainty decide
        last = floor(log10(spread)) - 1
        power = _power(max(abs(value), spread), digits)
    exponent = 0 if power in _PLAIN else power

    def written(number: float) -> str:
        return f"{round(number, -last) / 10.0**exponent:z.{max(exponent - last, 0)}f}"

    body = written(value) if value or spread > 0 else "0"
    if 0 < error < inf:
        body = rf"({body} \pm {written(error)})" if exponent else rf"{body} \pm {written(error)}"
    elif 0 < spread < inf:
        body = f"{body}_{{-{written(value - low)}}}^{{+{written(high - value)}}}"
    scale = rf" \times 10^{{{exponent}}}" if exponent else ""
    return rf"\ensuremath{{{body}{scale}}}"


def definition(name: str, body: str) -> str:
    """With NAME/uncertainty, which says in words what kind the `body` shows."""
    kind = "standard error" if r"\pm" in body else r"95\% interval" if "^{+" in body else "none"
    return "\n".join(
        rf"\expandafter\def\csname result:\detokenize{{{key}}}\endcsname{{{text}}}"
        for key, text in ((name, body), (f"{name}/uncertainty", kind))
    )

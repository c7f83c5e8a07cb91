"""Words and symbols for a table's columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|eta|theta|kappa|lambda|mu|nu|xi|rho|sigma|tau|phi|chi|psi|omega"
)
# The words, and a symbol in Matplotlib's mathtext.
_KEYS = {
    "t": ("time", "t"),
    "x": ("position", "x"),
    "y": ("velocity", "y = x/t"),
    "q": ("share of the searches", "q"),
    "return_trip.speed": ("return speed", "v_r"),
    "return_trip.time": ("return time", r"\tau_r"),
    "n": ("renewals", "n"),
    "x0": ("start", "x_0"),
    "x_reset": ("reset position", "x_r"),
    "target": ("target", "x_t"),
    "wall": ("wall", "x_w"),
    "reactivity": ("reactivity", r"\kappa"),
    "motion.dimension": ("dimension", "d"),
    "motion.potential.scale": ("scale of the potential", "c"),
    "motion.D": ("diffusion coefficient", "D"),
    "motion.drift": ("drift", "v"),
    "motion.stiffness": ("stiffness", "k"),
    "motion.center": ("centre of the trap", "x_c"),
    "reset.rate": ("reset rate", "r_1"),
    "reset.time": ("reset time", "T"),
    "reset.mean": ("mean reset time", r"\langle T\rangle"),
    "refractory.rate": ("refractory rate", "r_2"),
    "refractory.time": ("refractory period", "R"),
    "refractory.mean": ("mean refractory period", r"\langle R\rangle"),
    "coupling.factor": ("coupling factor", "c"),
    "motion.speed": ("speed", "v"),
    "motion.rate": ("reversal rate", r"\gamma"),
    "x_reset.sd": ("spread of the reset position", r"\sigma"),
}
# What stands before a value that is a name.
_NAMED = {
    "ends_at": "target:",
    "target": "target",
    "x0": "from",
    "x_reset": "reset to",
    "refractory": "refractory",
}


def _symbol(name: str) -> str:
    """k_off and kappa as a physicist would set them."""
    if not (found := re.fullmatch(rf"(?:([A-Za-z])|({_GREEK}))(?:_([A-Za-z0-9]+))?", name)):
        return name.replace("_", " ")
    letter, greek, index = found.groups()
    return "${}{}$".format(letter or rf"\{greek}", rf"_\mathrm{{{index}}}" if index else "")


def plain_label(label: str) -> str:
    """Without mathtext: a symbol after its words is dropped, and a lone one is spelt out."""
    return re.sub(r"\\mathrm|[$\\{}]", "", re.sub(r"(?<=\w) \$.*?\$", "", label))


def _words(key: str) -> str:
    if key.startswith("parameters."):
        return _symbol(key.removeprefix("parameters."))
    if key in ("reset", "refractory"):
        return f"{key} distribution"
    *block, name = key.replace("_", " ").replace("$", "").split(".")
    if block[:1] in (["reset"], ["refractory"]):
        return f"{name} of the {block[0]} distribution"
    return f"{name} of the completion time" if block[:2] == ["motion", "time"] else name


def literal(text: str) -> str:
    """The user's text, which is no mathematics."""
    return text.replace("$", r"\$")


def wrapped(label: str, width: int) -> str:
    """Broken into lines, but never within its mathematics."""
    lines = []
    for given in label.split("\n"):
        lines.append("")
        for word in re.findall(r"(?:\\\$|\$(?:\\.|[^$])*\$|\S)+", given):
            if lines[-1] and len(re.sub(r"\\[a-z]+|[${}_^]", "", lines[-1] + word)) >= width:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".strip()
    return "\n".join(lines)


@dataclass(frozen=True)
class Labels:
    own: Mapping[str, str]  # the user's
    has_rest: bool = True
    is_brief: bool = False  # a legend has symbols without their words

    def _known(self, key: str) -> tuple[str, str]:
        words, symbol = _KEYS[key]
        return words, symbol if self.has_rest else symbol.replace("_1", "")

    def of(self, key: str) -> str:
        if key not in ("x", "y") and key in self.own:  # the user's x and y are the axes
            return self.own[key]
        return "{} ${}$".format(*self._known(key)) if key in _KEYS else _words(key)

    def horizontal(self, key: str) -> str:
        return self.own.get("x", "" if key in ("point", "name") else self.of(key))

    def with_value(self, key: str, value: float | str) -> str:
        """For a legend."""
        if isinstance(value, str):
            return f"{self.own.get(key, _NAMED.get(key, ''))} {literal(value)}".strip()
        is_brief = key in ("t", "x", "n") or (self.is_brief and key in _KEYS)
        if is_brief and (key == "x" or key not in self.own):
            return f"${self._known(key)[1]}$ = {value:.4g}"
        return f"{self.of(key)} = {value:.4g}"

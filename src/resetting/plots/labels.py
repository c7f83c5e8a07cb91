"""Words and symbols for a table's columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from resetting.formulas.typesetting import SYMBOL, symbol
from resetting.validation import Settings

LETTERS_AN_INCH = 15
# The words, and any symbol in Matplotlib's mathtext.
_KEYS = {
    "name": "",
    "t": "time $t$",
    "x": "position $x$",
    "y": "velocity $y = x/t$",
    "q": "share of the searches $q$",
    "return_trip.speed": "return speed $v_r$",
    "return_trip.time": r"return time $\tau_r$",
    "n": "number of renewals $n$",
    "x0": "initial position $x_0$",
    "x_reset": "reset position $x_r$",
    "target": "position of the target $x_t$",
    "wall": "position of the wall $x_w$",
    "reactivity": r"reactivity $\kappa$",
    "motion.dimension": "dimension $d$",
    "motion.potential.scale": "scale of the potential $c$",
    "motion.D": "diffusion coefficient $D$",
    "motion.drift": "drift $v$",
    "motion.stiffness": "stiffness $k$",
    "motion.center": "centre of the trap $x_c$",
    "reset": "reset distribution",
    "refractory": "refractory distribution",
    "reset.probability": "reset probability per step",
    "refractory.probability": "probability per step of resuming",
    "motion.time.probability": "completion probability per step",
    "reset.rate": "reset rate $r_1$",
    "reset.time": "reset time $T$",
    "reset.mean": r"mean reset time $\langle T\rangle$",
    "refractory.rate": "refractory rate $r_2$",
    "refractory.time": "refractory period $R$",
    "refractory.mean": r"mean refractory period $\langle R\rangle$",
    "coupling.factor": "coupling factor $c$",
    "motion.speed": "speed $v$",
    "motion.rate": r"reversal rate $\gamma$",
    "x_reset.sd": r"spread of the reset position $\sigma$",
}
# What stands before a value that is a name.
_NAMED = {
    "ends_at": "target:",
    "target": "target",
    "x0": "from",
    "x_reset": "reset to",
    "refractory": "refractory period:",
    "reset": "resets:",
}
_OWNERS = {
    "reset": "reset time",
    "refractory": "refractory period",
    "time": "completion time",
    "x reset": "reset position",
}
_PHASES = {"propagation": "moving", "return": "returning"}


def _dotted(block: Settings, before: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in block.items():
        yield before + key, value
        if isinstance(value, dict):
            yield from _dotted(value, f"{before}{key}.")


def literal(text: str) -> str:
    """The user's text, which is no mathematics."""
    return text.replace("$", r"\$")


def wrapped(label: str, width: float) -> str:
    """Broken into lines, but never within its mathematics."""
    lines = []
    for given in label.split("\n"):
        lines.append("")
        for word in re.findall(r"(?:\\\$|\$(?:\\.|[^$])*\$|\S)+", given):
            if lines[-1] and len(re.sub(r"\\[a-z]+|[${}_^]", "", lines[-1] + word)) >= width:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".strip()
    return "\n".join(lines)


@dataclass
class Labels:
    own: dict[str, str]  # the user's
    has_refractory: bool  # without one, the reset rate needs no index
    model: Settings  # by dotted keys
    is_brief: bool  # a legend has symbols without their words

    @classmethod
    def of_entry(cls, entry: Settings, is_brief: bool = False) -> "Labels":
        """`entry` is an observable's in settings.json."""
        own, model = entry.get("settings", {}).get("labels", {}), _dotted(entry.get("model", {}))
        return cls(dict(own), entry.get("has_rest", True), dict(model), is_brief)

    def symbol(self, key: str) -> str:
        """Empty if it has none."""
        name = key.removeprefix("parameters.")
        if name != key and SYMBOL.fullmatch(name):
            return symbol(name)
        usual = _KEYS.get(key, "").partition("$")[2].removesuffix("$")
        return usual if self.has_refractory else usual.replace("_1", "")

    def words(self, key: str) -> str:
        """A parameter has those of the key whose value it is, as in `rate: r`."""
        if (name := key.removeprefix("parameters.")) != key:
            meanings = [each for each, value in self.model.items() if value == name]
            if len(meanings) != 1 or meanings[0].startswith("parameters."):
                return "parameter" if self.symbol(key) else name.replace("_", " ")
            key = meanings[0]
        *_, block, name = f".{key}".replace("_", " ").replace("$", "").split(".")
        plain = f"{name} of the {_OWNERS[block]}" if block in _OWNERS else name
        return _KEYS.get(key, plain).partition(" $")[0]

    def of(self, key: str) -> str:
        if key not in ("x", "y") and key in self.own:  # the user's x and y are the axes
            return self.own[key]
        return f"{self.words(key)} ${self.symbol(key)}$".removesuffix(" $$")

    def briefly(self, key: str) -> str:
        is_brief = self.is_brief or key in ("t", "x", "n") or self.words(key) == "parameter"
        if is_brief and self.symbol(key) and (key == "x" or key not in self.own):
            return f"${self.symbol(key)}$"
        return self.of(key)

    def horizontal(self, key: str) -> str:
        return self.own.get("x", self.of(key))

    def vertical(self, default: str) -> str:
        return self.own.get("y", default)

    def with_value(self, key: str, value: float | str) -> str:
        """For a legend."""
        if isinstance(value, str):
            name = _PHASES.get(value, value) if key == "phase" else literal(value)
            return f"{self.own.get(key, _NAMED.get(key, ''))} {name}".strip()
        return f"{self.briefly(key)} = {value:.4g}"

    def of_equations(self, text: str) -> str:
        """Of a text such as `reset.rate = 2, x0 = 1`."""
        return re.sub(r"[\w.]+(?= = )", lambda key: self.briefly(key[0]), literal(text))

"""One point of a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from resetting.model.process import Model


@dataclass(frozen=True)
class Point:
    values: dict[str, Any]  # numbers, or the labels of laws and states
    model: Model

    @property
    def label(self) -> str:
        return self.label_of(self.values)

    @staticmethod
    def label_of(values: dict[str, Any]) -> str:
        cells = {key: f"{v:g}" if isinstance(v, float) else cell_of(v) for key, v in values.items()}
        return ", ".join(f"{key} = {cell}" for key, cell in cells.items())


def cell_of(value: Any) -> float | str:
    """What a table holds of it."""
    return value if isinstance(value, float) else label_of(value)


def label_of(choice: Any) -> str:
    """As in: gamma (shape 2, mean 1)."""
    if isinstance(choice, Mapping):
        details = [f"{key} {label_of(value)}" for key, value in choice.items() if key != "law"]
        name = str(choice.get("law", ""))
        return f"{name} ({', '.join(details)})" if details else name
    if isinstance(choice, list | tuple):
        return f"[{' '.join(map(label_of, choice))}]"
    return (
        f"{choice:.10g}" if isinstance(choice, float) else "none" if choice is None else str(choice)
    )

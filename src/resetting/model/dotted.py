"""Dotted keys, such as motion.D, into the settings of a model."""

from collections.abc import Callable, Mapping
from typing import Any

from resetting.validation import KeyPath, SettingError, Settings, as_mapping, suggest


def with_value(settings: Settings, key: str, value: Any) -> Settings:
    """A copy, which shares what it does not change."""
    *parents, last = key.split(".")
    block = changed = dict(settings)
    for parent in parents:
        inner = as_mapping(block.get(parent))
        if parent == "parameters" and inner is None:
            inner = {}
        if isinstance(inner, str):  # the short form, `reset: exponential`
            inner = {"kind" if parent == "motion" else "law": inner}
        if not isinstance(inner, Mapping):
            raise SettingError(key, f"not in the model; {suggest(key, keys_in(settings))}")
        block[parent] = dict(inner)
        block = block[parent]
    block[last] = value
    return changed


def keys_in(settings: Settings) -> list[str]:
    """Those that can hold a number."""
    keys = ["x0", "x_reset", "target", "wall", "reactivity", "period"]
    names = ".law", ".kind", ".file"
    return keys + [key for key in flattened(settings) if "." in key and not key.endswith(names)]


def flattened(settings: Settings, prefix: str = "") -> Settings:
    """Each value under its dotted key."""
    found: Settings = {}
    for name, value in settings.items():
        key = f"{prefix}{name}"
        found |= flattened(value, f"{key}.") if isinstance(value, dict) else {key: value}
    return found


def map_leaves(given: Any, function: Callable[[Any, KeyPath], Any], path: KeyPath = ()) -> Any:
    """A copy of nested settings, with a function of each value and its path in its place."""
    if isinstance(given := as_mapping(given), Mapping):
        return {key: map_leaves(value, function, (*path, key)) for key, value in given.items()}
    if isinstance(given, list | tuple):
        return [map_leaves(value, function, (*path, key)) for key, value in enumerate(given)]
    return function(given, path)

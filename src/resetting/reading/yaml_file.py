"""YAML to mappings, lists and text. Scalars stay text: YAML 1.1 would misread 1e6, 010 and no."""

import re
from dataclasses import dataclass, field
from itertools import pairwise, starmap
from pathlib import Path
from typing import Any

import yaml

from resetting.errors import InputError
from resetting.reading.text import decode, naming, read_bytes
from resetting.validation import KeyPath, SettingError

MAX_BYTES = 250_000
MAX_DEPTH = 8
_MAX_VALUES = 200_000
_DIGITS = r"[-+]?\d+([eE][-+]?\d+)?"
_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH}"


@dataclass
class Document:
    """A file's content, and the line of each key for messages."""

    path: Path
    content: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)

    def locate(self, error: SettingError) -> InputError:
        known = (error.path[:end] for end in range(len(error.path), 0, -1))
        line = next((f", line {self.lines[key]}" for key in known if key in self.lines), "")
        return InputError(f"{self.path}{line}: {error}")


def read_yaml(path: Path) -> Document:
    with naming(path):
        text = decode(read_bytes(path, MAX_BYTES, "write long grids as {from, to, points}"))
        # YAML takes a tab for an error even where it is only trailing space.
        root = _root("\n".join(map(str.rstrip, text.split("\n"))))
    document = Document(path)
    try:
        document.content = _convert(root, (), document)
    except SettingError as error:
        raise document.locate(error) from None
    return document


def _root(text: str) -> yaml.Node:
    try:
        roots = [node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value != ""]
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text)) from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except yaml.YAMLError:
        raise InputError("holds a control character; save it as plain text") from None
    if not roots:
        raise InputError("the file is empty; try: resetting new NAME")
    if len(roots) > 1:
        raise InputError("the file holds several documents; keep one")
    return roots[0]


def _syntax_message(error: Any, text: str) -> str:
    row, opened = error.problem_mark.line, error.context_mark
    if "\t" in (line := text.split("\n")[row]):
        shown = " ".join(line.split())[:60]
        return f"line {row + 1}: a tab in '{shown}'; YAML needs spaces, so replace it"
    since = f" (from line {opened.line + 1} on)" if opened and opened.line != row else ""
    fix = f"check the indentation, colons and brackets{since}"
    return f"line {row + 1}: not valid YAML: {error.problem}; {fix}"


def _convert(node: yaml.Node, key: KeyPath, document: Document) -> Any:
    document.lines.setdefault(key, node.start_mark.line + 1)
    if len(key) > MAX_DEPTH or len(document.lines) > _MAX_VALUES:
        raise SettingError(key[:1], f"{_TOO_DEEP}, or its aliases expand too far; write less")
    if isinstance(node, yaml.ScalarNode):
        return None if not node.style and node.value in ("", "~", "null") else node.value
    if isinstance(node, yaml.SequenceNode):
        pairs = list(pairwise(node.value))
        # [1,2,5] is a list. [0,5, 1,5] and [1,05] hold decimal commas.
        is_list = all(starmap(_are_adjacent, pairs))
        for item, after in pairs:
            _refuse_a_split_value(key, item, after, is_list)
        return [_convert(item, (*key, index), document) for index, item in enumerate(node.value)]
    for (name, value), (after, _) in pairwise(node.value):
        _refuse_a_split_value((*key, name.value), value, after, is_list=False)
    mapping: dict[str, Any] = {}
    for name, value in node.value:
        if not isinstance(name, yaml.ScalarNode):
            raise SettingError(key, "a key must be a word; remove the doubled brackets")
        inner = (*key, name.value)
        first = document.lines.get(inner)
        document.lines[inner] = name.start_mark.line + 1
        if name.value in mapping:
            raise SettingError(inner, f"duplicate key, first given on line {first}; keep one")
        if ":" in name.value:
            raise SettingError(
                inner, f"put a space after the colon: {name.value.replace(':', ': ')}"
            )
        mapping[name.value] = _convert(value, inner, document)
    merged = mapping.pop("<<", [])
    for defaults in merged if isinstance(merged, list) else [merged]:
        if not isinstance(defaults, dict):
            raise SettingError((*key, "<<"), "must name a mapping, as in <<: *defaults")
        mapping |= {name: value for name, value in defaults.items() if name not in mapping}
    return mapping


def _are_adjacent(first: yaml.Node, after: yaml.Node) -> bool:
    return after.start_mark.index <= first.end_mark.index + 1


def _refuse_a_split_value(key: KeyPath, first: yaml.Node, after: yaml.Node, is_list: bool) -> None:
    """Within { } or [ ] a comma ends a value, even between a function's brackets or digits."""
    if not (isinstance(first, yaml.ScalarNode) and isinstance(after, yaml.ScalarNode)):
        return
    whole, part = first.value, after.value
    same_line = first.end_mark.line == after.start_mark.line
    if same_line and not first.style and whole.count("(") > whole.count(")"):
        raise SettingError(
            key,
            f"YAML ends '{whole[:60]}' at the comma after it; close its bracket, or put the "
            'whole formula in quotes, as in "max(0, x)"',
        )
    is_number = re.fullmatch(f"{_DIGITS},{_DIGITS}", f"{whole},{part}")
    if is_number and _are_adjacent(first, after) and (not is_list or re.match(r"0\d", part)):
        thousands = f" (or {whole}{part}…)" if len(part) == 3 and whole != "0" else ""
        raise SettingError(
            key,
            f"'{whole},{part}' has a decimal comma; write {whole}.{part}{thousands}, or in a list "
            "put a space after each comma",
        )

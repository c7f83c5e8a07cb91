"""The names of a chain's states. Within a chain's model, a place is a name and not a number."""

import textwrap
import unicodedata
from collections.abc import Callable, Mapping
from numbers import Real
from os.path import commonprefix
from typing import Any

from resetting.model.blame import reading
from resetting.validation import suggest

# The number of each state of a chain, or None for any other motion.
Numbers = Mapping[str, int] | None
# Pairs of a state and its rate, or its probability.
ByState = tuple[tuple[str, float], ...]
# Shorter names, such as ES and EP, are symbols.
_SHORTEST_WORD = 4
# In characters, since a chain may have a million states to list.
_LONGEST_FIX = 120


def name_of(given: Any) -> str:
    """3, 3.0 and "3" are one name."""
    if isinstance(given, bool) or not isinstance(given, str | Real):
        raise ValueError(f"a state's name must be text or a whole number, not {given!r:.40}")
    if isinstance(given, Real) and float(given).is_integer():
        return str(int(float(given)))
    name = unicodedata.normalize("NFC", str(given).strip())
    if not name or not name.isprintable():
        raise ValueError(f"a state's name must be one line of text, not {name!r:.40}")
    return name


def known_name(given: Any, numbers: Mapping[str, int]) -> str:
    if (name := name_of(given)) in numbers:
        return name
    fix = textwrap.shorten(suggest(name, numbers), _LONGEST_FIX, placeholder=" …")
    raise ValueError(f"the chain has no state '{name}'; {fix}")


def by_state(given: Any, named: Callable[[Any], str], read: Callable[[Any], Any]) -> dict[str, Any]:
    """A mapping with its keys `named` and its values `read`."""
    found = {}
    for state, value in given.items():
        name = named(state)
        try:
            if name in found:
                raise ValueError("is given twice; keep one, with all its rates")
            found[name] = read(value)
        except ValueError:
            with reading(name):  # only now, since a chain may have a million rates
                raise
    return found


def is_misspelling(name: str, other: str) -> bool:
    """By case, or by one letter within it. Names that differ in an ending are a series."""
    one, two = (
        unicodedata.normalize("NFKC", each).casefold().rstrip(".") for each in (name, other)
    )
    if name == other or min(len(one), len(two)) < _SHORTEST_WORD:
        return False
    start = commonprefix([one, two])  # noqa: RUF071
    backwards = [each.removeprefix(start)[::-1] for each in (one, two)]
    end = commonprefix(backwards)  # noqa: RUF071
    left, right = (each.removeprefix(end) for each in backwards)
    is_swap = len(left) == 2 and left == right[::-1]
    is_within = bool(start and end) and max(len(left), len(right)) == 1
    return one == two or ((one + two).isalpha() and (is_swap or is_within))

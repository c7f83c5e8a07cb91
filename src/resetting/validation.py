"""The base of every validated block, and pydantic's errors put in a user's words."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import Enum
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from resetting.errors import InputError
from resetting.formulas.scope import formula_of, is_in_a_model

KeyPath = tuple[str | int, ...]
# A mapping as in a study file or in JSON.
Settings = dict[str, Any]
# So that no product of a few settings leaves the range of a float.
LARGEST = 1e40
# Weights add up to 1 within this, which allows for ten decimals.
_ROUNDED_WEIGHTS = 1e-9

# For each kind of error that pydantic finds.
_WANTED = {
    "greater_than": "greater than {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than_equal": "at most {le:g}",
    "finite_number": "a finite number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "float_type": "a number",
    "string_type": "text",
    "literal_error": "{expected}",
    "list_type": "a list, as in [1, 2]",
    "tuple_type": "a list, as in [1, 2]",
    "dict_type": "a mapping of keys to values, as in {{key: value}}",
    "model_type": "a mapping of keys to values, as in {{key: value}}",
}

# What the literature calls some of our names.
_SYNONYMS = {
    "first_passage": "mfpt mean_first_passage_time",
    "first_passage_density": "fpt fptd fpt_density",
    "optimum": "optimal_rate best_rate",
    "stationary": "ness steady_state",
    "msd": "mean_square_displacement mean_squared_displacement",
    "exponential": "poisson poissonian",
    "sharp": "deterministic periodic fixed constant delta",
    "lomax": "pareto power_law",
    "diffusion": "brownian wiener",
    "harmonic": "ou ornstein_uhlenbeck trap",
    "run_and_tumble": "rtp active telegraph",
    "law": "distribution",
    "reactivity": "robin",
    "wall": "reflecting",
    "target": "absorbing",
}


Fault = Enum("Fault", ["VALUE", "UNKNOWN_KEY", "STRUCTURE"])  # the last: a key or a kind is lacking


class SettingError(InputError):
    """An error at one key, so that a caller who knows the file can add the line."""

    def __init__(self, path: KeyPath | str, problem: str, fault: Fault = Fault.VALUE) -> None:
        path = (path,) if isinstance(path, str) else path
        self.path, self.problem, self.fault = path, problem, fault
        key = ".".join(part for part in path if isinstance(part, str))
        super().__init__(f"{key}: {problem}" if key else problem)

    def within(self, *keys: str | int) -> "SettingError":
        return SettingError((*keys, *self.path), self.problem, self.fault)


def problem_at(key: str, problem: str) -> SettingError:
    """What a validator of a whole block raises to blame one key in it, which may be dotted."""
    return SettingError(tuple(key.split(".")), problem)


def satisfying(condition: Callable[[Any], Any], problem: str) -> AfterValidator:
    """For a field's type: a value that does not meet the condition has this problem."""

    def checked(value: Any) -> Any:
        if not condition(value):
            raise ValueError(problem)
        return value

    return AfterValidator(checked)


@contextmanager
def prefixed(words: str) -> Iterator[None]:
    """The message of an error within begins with these words."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{words}{error}") from None


def require_weights(weights: Sequence[float], count: int, of: str) -> None:
    """The key `weights` must give a probability to each of `count` things."""
    if len(weights) != count:
        raise problem_at(
            "weights", f"has {len(weights)} weights for {count} {of}; give one for each"
        )
    if abs(sum(weights) - 1) > _ROUNDED_WEIGHTS:
        raise problem_at("weights", f"add up to {sum(weights):.10g}, not 1; write a third as 1/3")


def suggest(word: object, choices: Iterable[str]) -> str:
    by_lower_case = {choice.lower(): choice for choice in choices}
    word = str(word).lower()
    meant = [n for n in by_lower_case if re.sub(r"\W", "_", word) in _SYNONYMS.get(n, "").split()]
    if close := meant or difflib.get_close_matches(word, by_lower_case, n=1):
        return f"did you mean '{by_lower_case[close[0]]}'?"
    return f"use one of: {', '.join(by_lower_case.values())}" if by_lower_case else "remove it"


def as_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {value}")
    if not isinstance(value, str):
        return value
    text = value.strip().replace("−", "-")
    if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text):
        point, joined = text.replace(",", "."), text.replace(",", "")
        raise ValueError(f"'{text}' has a comma; write {point} for a decimal, or {joined}")
    try:
        return int(text) if text.isdecimal() and len(text) < 100 else float(text)
    except ValueError:
        if is_in_a_model() and not re.fullmatch(r"[-+]?\.?(nan|inf)?", text.lower()):
            return formula_of(text).tree
        raise ValueError(f"'{value[:40]}' is not a number; write it like 2, 0.5 or 1e6") from None


def infinity_as_none(value: Any) -> Any:
    """For a setting whose default is infinite."""
    words = ("inf", ".inf", "infinite", "infinity")
    return None if str(value).strip().lower() in words else value


def _whole(value: Any) -> Any:
    number = as_number(value)
    if not isinstance(number, Real) or not float(number).is_integer():
        raise ValueError(f"must be a whole number, not {_shown(value)}")
    return int(number)  # type: ignore[call-overload]


def _shown(value: Any) -> str:
    if isinstance(value, str | Real):
        return str(value)[:40]
    kinds = {dict: "a mapping", list: "a list", tuple: "a list", type(None): "empty"}
    return kinds.get(type(value), f"a {type(value).__name__}")


_NOT_HUGE = satisfying(
    lambda value: abs(value) <= LARGEST, f"is beyond the limit of {LARGEST:g}; use a larger unit"
)
_NOT_TINY = satisfying(
    lambda value: not 0 < value < 1 / LARGEST,
    f"is below the limit of {1 / LARGEST:g}; use a smaller unit",
)
Number = Annotated[float, BeforeValidator(as_number), Field(allow_inf_nan=False), _NOT_HUGE]
Positive = Annotated[Number, Field(gt=0), _NOT_TINY]
NonNegative = Annotated[Number, Field(ge=0)]
PositiveOrZero = Annotated[NonNegative, _NOT_TINY]
Count = Annotated[int, BeforeValidator(_whole), Field(ge=0)]
Text = Annotated[
    str, BeforeValidator(lambda given: str(given) if isinstance(given, Path | Real) else given)
]
LowerCase = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)
Flag = Annotated[bool, LowerCase]
# For rates in a mapping whose keys are states.
RATE: TypeAdapter[float] = TypeAdapter(PositiveOrZero, config={"defer_build": True})


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass as _ModelClass
else:
    _ModelClass = type(BaseModel)


class _PlainErrors(_ModelClass):
    """Calling the class raises an InputError. Nested validation does not call it."""

    def __call__(cls: Any, *values: Any, **given: Any) -> Any:
        if values:
            keys = ", ".join(
                f"{key}=…" for key, field in cls.model_fields.items() if field.is_required()
            )
            raise InputError(f"give the parameters by name, as in {cls.__name__}({keys})")
        try:
            return super().__call__(**given)
        except ValidationError as error:
            raise setting_error(error) from None


class Block(BaseModel, metaclass=_PlainErrors):
    """An immutable mapping of known keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    # The key that a name alone stands for, if there is one.
    _shorthand: ClassVar[str] = ""

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """Without the keys that have their defaults."""
        fields = type(self).model_fields
        return (
            (key, value) for key, value in self if key in fields and value != fields[key].default
        )

    def __str__(self) -> str:
        return repr(self)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if cls._shorthand and isinstance(given, str | Path):
            return {cls._shorthand: given}
        if isinstance(given, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in (str(key) for key in given if key not in known):
                raise SettingError(
                    key, f"unknown key; {_fix_for(cls, key, known)}", Fault.UNKNOWN_KEY
                )
        return given


def _fix_for(cls: type[Block], key: str, known: list[str]) -> str:
    """A key that just one other class has, and that is no misspelling, says which was meant."""
    base = next(each for each in cls.__mro__ if Block in each.__bases__)
    owners = [
        f"{tag}: {name}"
        for tag in ("kind", "law")
        for name, other in classes_by_name(base, tag).items()
        if key in other.model_fields
    ]
    if len(owners) == 1 and not difflib.get_close_matches(key, known):
        return f"remove it, or write {owners[0]}"
    return suggest(key, known)


B = TypeVar("B", bound=BaseModel)


def choose_class(base: Any, tag: str, given: Any, context: Any = None) -> Any:
    """Build the subclass of `base` that `given[tag]` names. Defining a subclass registers it."""
    if isinstance(given, base):
        return given
    classes = classes_by_name(base, tag)
    if isinstance(given, str):
        given = {tag: given}
    if not isinstance(given, Mapping):
        raise ValueError(f"must be a mapping with a {tag}, one of: {', '.join(classes)}")
    if tag not in given:
        raise SettingError(
            tag, f"missing; add it, as one of: {', '.join(classes)}", Fault.STRUCTURE
        )
    name = "none" if given[tag] is None else str(given[tag]).strip().lower()
    if name not in classes:
        raise SettingError(
            tag, f"unknown {tag} '{given[tag]}'; {suggest(name, classes)}", Fault.STRUCTURE
        )
    return classes[name].model_validate({**given, tag: name}, context=context)


def as_list(given: Any) -> Any:
    """For a key that takes one value or several."""
    return given if isinstance(given, list | tuple) else [given] if given else []


def as_mapping(given: Any) -> Any:
    return given.model_dump() if isinstance(given, Block) else given


def classes_by_name(base: Any, tag: str) -> dict[str, type[Block]]:
    """A user's class keeps its name, even if a later version ships one of the same name."""
    ours_first = sorted(descendants(base), key=lambda c: not c.__module__.startswith("resetting."))
    fields = ((cls.model_fields.get(tag), cls) for cls in ours_first)
    return {field.default: cls for field, cls in fields if field and isinstance(field.default, str)}


def descendants(base: Any) -> list[Any]:
    return [cls for child in base.__subclasses__() for cls in (child, *descendants(child))]


def validate(cls: type[B], given: Any, context: Any = None) -> B:
    """In a chain's model, the `context` is the number of each state."""
    try:
        return cls.model_validate(given, context=context)
    except ValidationError as error:
        raise setting_error(error) from None


def setting_error(error: ValidationError) -> SettingError:
    first = error.errors()[0]
    path, kind, given, context = first["loc"], first["type"], first["input"], first.get("ctx", {})
    if isinstance(cause := context.get("error"), SettingError):
        return cause.within(*path)
    if kind == "missing":
        return SettingError(path, "missing; add this key", Fault.STRUCTURE)
    if kind == "too_long":
        return SettingError(path, f"has {len(given)} values; the limit is {context['max_length']}")
    wanted = _WANTED.get(kind, "a valid value").format_map(context)
    return SettingError(path, str(cause or f"must be {wanted}, not {_shown(given)}"))


@contextmanager
def blaming(*keys: str | int) -> Iterator[None]:
    """An error within is reported at this key."""
    try:
        yield
    except SettingError as error:
        raise error.within(*keys) from None
    except InputError as error:
        raise SettingError(keys, str(error)) from None

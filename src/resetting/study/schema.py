"""A JSON Schema of a study file, from the classes that validate it, for editors to complete it.

It is looser than they are: it cannot tell whether a formula parses, or a swept key is missing.
"""

from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from resetting.model import Law, Model, Motion
from resetting.model.motions.profile import DiffusivityFile, PotentialFile
from resetting.model.positions import RandomPosition
from resetting.observables import OBSERVABLES
from resetting.observables.grids import GRIDS, Range
from resetting.study.settings import Study
from resetting.validation import Settings, classes_by_name

_TEXT = {"type": "string"}
# A number may be written as a formula, and YAML reads 1e6 as text.
_NUMBER = {"type": ["number", "string"]}
_SIMPLE = {
    Any: {},
    NoneType: {"type": "null"},
    bool: {"type": ["boolean", "string"]},
    Law: {"$ref": "#/definitions/Law"},
    Motion: {"$ref": "#/definitions/Motion"},
    RandomPosition: {"$ref": "#/definitions/RandomPosition"},
}
# Another way to write each of these keys, which its type does not tell.
_ALSO: dict[str, Any] = {
    **dict.fromkeys(GRIDS.values(), Range),
    **dict.fromkeys(("x0", "target", "wall"), list[float]),
    "x_reset": RandomPosition,
    "lifetime": Law,
    "rate": dict[str, Any],
    "potential": PotentialFile,
    "D": DiffusivityFile,
}
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "le": "maximum"}


def study_schema() -> Settings:
    observables = {
        name: _block(cls) | {"description": cls.plot.title} for name, cls in OBSERVABLES.items()
    }
    values = _any_of(_NUMBER, _block(Range), {"type": "array"})
    return _block(
        Study,
        extends=_TEXT,
        if_missing={},
        model=_block(Model),
        sweep=_one_or_more(_mapping({}, values)),
        observe=_any_of(_mapping(observables), _one_or_more({"enum": list(OBSERVABLES)})),
    ) | {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A study of stochastic resetting",
        "anyOf": [{"required": ["extends"]}, {"required": ["model"]}],
        "definitions": {
            "Law": _tagged(Law, "law", shift=_NUMBER),
            "Motion": _tagged(Motion, "kind"),
            "RandomPosition": _tagged(RandomPosition, "law"),
        },
    }


def _any_of(*schemas: Any) -> Settings:
    return {"anyOf": schemas}


def _one_or_more(item: Any) -> Settings:
    return _any_of(item, {"type": ["array", "null"], "items": item})


def _mapping(properties: Settings, others: Any = False) -> Settings:
    return {"type": ["object", "null"], "properties": properties, "additionalProperties": others}


def _block(cls: Any, **keys: Any) -> Settings:
    """`keys` add to its fields or replace them."""
    properties = {}
    for name, field in cls.model_fields.items():
        schema = dict(_of_type(field.annotation))
        for limit in field.metadata:
            schema |= {word: getattr(limit, k) for k, word in _BOUNDS.items() if hasattr(limit, k)}
        if name in _ALSO:
            schema = _any_of(schema or _NUMBER, _of_type(_ALSO[name]))
        if isinstance(field.default, str | float | int):
            schema["default"] = field.default
        properties[field.alias or name] = schema
    return _mapping(properties | keys) | {"description": str(cls.__doc__ or "").split("\n")[0]}


def _tagged(base: type, tag: str, **keys: Any) -> Settings:
    """A name alone, or a mapping whose `tag` chooses the other keys. SciPy's take any."""
    classes = classes_by_name(base, tag)
    cases = [
        {"if": {"properties": {tag: {"const": name}}}, "then": _block(cls, **keys)}
        for name, cls in classes.items()
        if name != "scipy"
    ]
    names = {"enum": list(classes)}
    return _any_of(names, _mapping({tag: names}, True) | {"required": [tag], "allOf": cases})


def _of_type(annotation: Any) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return _any_of(*map(_of_type, arguments))
    if origin is Annotated:
        return _of_type(arguments[0])
    if origin is Literal:
        return {"enum": arguments}
    if origin in (tuple, list):
        return _one_or_more(_of_type(arguments[0]))
    if origin is dict:  # a list of names may stand for its keys
        return _any_of(_mapping({}, _of_type(arguments[1])), _one_or_more(_TEXT))
    if annotation in _SIMPLE or not hasattr(annotation, "model_fields"):
        return _SIMPLE.get(annotation, _NUMBER)
    return _any_of(_block(annotation), _TEXT) if annotation._shorthand else _block(annotation)

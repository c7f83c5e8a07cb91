"""A JSON Schema of a study file, from the classes that validate it, for editors to complete it.

It is looser than they are: it cannot tell whether a formula parses, or a swept key is missing.
"""

from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from resetting.model import Law, Model, Motion
from resetting.model.motions.profile import DiffusivityFile, PotentialFile
from resetting.model.positions import RandomPosition
from resetting.observables import OBSERVABLES
from resetting.observables.grids import Range
from resetting.study.data_sets import DataSet, FitData, FitSettings
from resetting.study.figures import FigureSettings, InsetSettings
from resetting.study.settings import Study
from resetting.validation import Block, classes_by_name

Schema = dict[str, Any]
# A number may be written as a formula, and YAML reads 1e6 as text.
_NUMBER: Schema = {"type": ["number", "string"]}
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "le": "maximum"}


def study_schema() -> Schema:
    numbers = _one_or_more(_NUMBER)
    grid = {"anyOf": [numbers, _block(Range)]}
    choices = {"anyOf": [grid, {"type": "array"}]}
    sweep = {"type": ["object", "null"], "additionalProperties": choices}
    observables = {
        name: _block(cls, times=grid, x=grid, y=grid, q=grid, lifetime=_of_type(Law))
        | {"description": cls.look.title}
        for name, cls in OBSERVABLES.items()
    }
    data = _one_or_more({"anyOf": [{"type": "string"}, _block(DataSet)]})
    for observable in observables.values():
        observable["properties"] |= {"data": data, "figure": _block(FigureSettings)}
    observe = [_closed(observables), _one_or_more({"enum": list(OBSERVABLES)})]
    home = {"anyOf": [_NUMBER, _tagged(RandomPosition, "law")]}
    model = _block(Model, x0=_NUMBER, x_reset=home, target=numbers, wall=numbers)
    fit = _block(
        FitSettings,
        free={"type": ["array", "object", "string"]},
        data={"anyOf": [{"type": "string"}, _block(FitData)]},
    )
    study = _block(
        Study, model=model, sweep=_one_or_more(sweep), observe={"anyOf": observe}, fit=fit
    )
    study["properties"]["extends"] = {"type": "string"}
    potential = {"anyOf": [_NUMBER, {"type": "null"}, _block(PotentialFile)]}
    diffusivity = {"anyOf": [_NUMBER, _block(DiffusivityFile)]}
    laws = _tagged(Law, "law", shift=_NUMBER, name={"type": "string"}, args={}, kwds={})
    for case in laws["anyOf"][-1]["allOf"]:
        if case["if"]["properties"]["law"]["const"] == "exponential":  # a rate for each state
            rate = case["then"]["properties"]["rate"]
            rate["anyOf"] = [{"type": rate.pop("type")}, {"type": "object"}]
    motions = _tagged(Motion, "kind", potential=potential)
    for case in motions["anyOf"][-1]["allOf"]:
        if case["if"]["properties"]["kind"]["const"] == "langevin":
            case["then"]["properties"]["D"] = diffusivity
    return study | {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A study of stochastic resetting",
        "anyOf": [{"required": ["extends"]}, {"required": ["model"]}],
        "definitions": {"Law": laws, "Motion": motions},
    }


def _one_or_more(item: Schema) -> Schema:
    return {"anyOf": [item, {"type": ["array", "null"], "items": item}]}


def _closed(properties: dict[str, Schema]) -> Schema:
    return {"type": ["object", "null"], "properties": properties, "additionalProperties": False}


def _block(cls: type[Block], **special: Schema) -> Schema:
    """`special` has the schemas of those keys that take more forms than their types say."""
    fields = {field.alias or name: field for name, field in cls.model_fields.items()}
    properties = {name: special.get(name) or _field(field) for name, field in fields.items()}
    return _closed(properties) | {"description": (cls.__doc__ or "").split("\n")[0]}


def _tagged(base: type, tag: str, **special: Schema) -> Schema:
    """A name alone, or a mapping whose `tag` chooses the other keys."""
    cases = []
    for name, cls in (classes := classes_by_name(base, tag)).items():
        block = _block(cls, **special)
        extra = ("shift", "name", "args", "kwds") if name == "scipy" else ("shift",)
        block["properties"] |= {key: special[key] for key in extra if key in special}
        cases.append({"if": {"properties": {tag: {"const": name}}}, "then": block})
    names = {"enum": list(classes)}
    mapping = {"type": "object", "required": [tag], "properties": {tag: names}, "allOf": cases}
    return {"anyOf": [names, {"type": "null"}, mapping]}


def _field(field: FieldInfo) -> Schema:
    bounds = {
        keyword: getattr(limit, name)
        for limit in field.metadata
        for name, keyword in _BOUNDS.items()
        if hasattr(limit, name)
    }
    has_default = isinstance(field.default, str | float | int)
    return _of_type(field.annotation) | bounds | ({"default": field.default} if has_default else {})


def _of_type(annotation: Any) -> Schema:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _of_type(arguments[0])
    if origin in (Union, UnionType):
        return {"anyOf": [_of_type(each) for each in arguments]}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin in (tuple, list):
        return _one_or_more(_of_type(arguments[0]))
    if origin is dict:
        return {"type": ["object", "null"], "additionalProperties": _of_type(arguments[1])}
    if annotation in (Law, Motion):
        return {"$ref": f"#/definitions/{annotation.__name__}"}
    if annotation is InsetSettings:
        return {"anyOf": [{"type": "string"}, _block(annotation)]}
    if isinstance(annotation, type) and issubclass(annotation, Block):
        return _block(annotation)
    simple: dict[Any, Schema] = {
        NoneType: {"type": "null"},
        Any: {},
        bool: {"type": ["boolean", "string"]},
    }
    return simple.get(annotation, _NUMBER)

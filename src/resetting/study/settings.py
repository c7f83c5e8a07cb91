"""A study's settings, and the models that its sweep spans."""

import copy
from collections.abc import Iterator, Mapping
from functools import cached_property, reduce
from itertools import product
from operator import getitem
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field

from resetting.checks.labels import cell_of, equations
from resetting.errors import InputError
from resetting.formulas.of_keys import require_keys
from resetting.formulas.scope import names_used
from resetting.model.dotted import keys_in, with_value
from resetting.model.process import DEFAULT_MAX_CYCLES, IGNORED_REFRACTORY, Model
from resetting.observables import OBSERVABLES, PICTURES, Observable
from resetting.observables.figures import Figure, FigureSettings
from resetting.observables.own_formulas import KEYS as FORMULA_KEYS
from resetting.observables.point import Point
from resetting.study.fits import FitSettings, names_as_keys
from resetting.study.quotes import Quote, QuoteName
from resetting.study.sweeps import written_out
from resetting.theory.quantities.named import OF_THE_OPTIMUM
from resetting.validation import (
    Block,
    Count,
    Fault,
    Positive,
    SettingError,
    Settings,
    blaming,
    satisfying,
    suggest,
    validate,
)

FORMAT = 1
MAX_ROWS = 1_000_000
_SEARCHES = {"optimum", "threshold"}
_IDLE = "makes no difference, since the search sets this key itself; remove it"
_NOT_ONE = satisfying(lambda n: n != 1, "one path has no standard error; use 0, or 2 and more")


class Study(Block):
    format: Count = Field(default=FORMAT, ge=1, le=FORMAT)
    title: str | None = None
    source: str | None = None
    model: Settings
    sweep: Annotated[list[Settings], BeforeValidator(written_out)] = Field(default=[{}])
    samples: Annotated[Count, Field(le=10**13), _NOT_ONE] = 100_000
    seed: Count = 0
    max_cycles: Positive = DEFAULT_MAX_CYCLES
    figure: Figure
    fit: FitSettings | None = None
    quote: dict[QuoteName, Quote] | None = None
    observe: Annotated[Settings, names_as_keys(f"name one or more of: {', '.join(OBSERVABLES)}")]

    @classmethod
    def from_dict(cls, settings: Any) -> Self:
        if not isinstance(settings, Mapping):
            raise SettingError((), "a study is a mapping with the keys model and observe")
        return validate(cls, settings)

    @property
    def swept(self) -> list[str]:
        return list(self.sweep[0])

    @property
    def free(self) -> Settings:
        """The keys to fit, with their bounds."""
        return self.fit.free if self.fit else {}

    @cached_property
    def points(self) -> list[Point]:
        values = [
            row for grids in self.sweep for row in product(*map(grids.__getitem__, self.swept))
        ]
        if len({tuple(map(cell_of, row)) for row in values}) < len(values):
            raise SettingError("sweep", "its entries share a point; list each once")
        return [self.point_at(dict(zip(self.swept, row, strict=True))) for row in values]

    @property
    def first_model(self) -> Model:
        return self.points[0].model

    def point_at(self, values: Settings) -> Point:
        settings = self.model
        with blaming("sweep"):
            for key in sorted(values, key=lambda key: key.count(".")):  # whole blocks come first
                settings = with_value(settings, key, values[key])
        try:
            model = Model.from_dict(copy.deepcopy(settings))
        except SettingError as error:
            raise self._blamed(error, values) from None
        return Point({key: cell_of(value) for key, value in values.items()}, model)

    def _blamed(self, error: SettingError, values: Settings) -> SettingError:
        """On the sweep, if that gave the key its value."""
        key, problem = ".".join(map(str, error.path)), error.problem
        whole, _, inner = key.partition(".")
        if whole in values and inner:
            return SettingError(
                ("sweep", whole), f"in {cell_of(values[whole])}, {inner}: {problem}"
            )
        if key in values:
            if error.fault is Fault.UNKNOWN_KEY:
                problem = f"not in the model; {suggest(key, keys_in(self.model))}"
            return SettingError(("sweep", key), problem)
        if error.fault is Fault.VALUE and any(name.startswith("parameters.") for name in values):
            problem += f" (at {equations(values)})"
        return SettingError(("model", *error.path), problem)

    @cached_property
    def model_keys(self) -> list[str]:
        """Those that could be swept."""
        written = keys_in(self.model) + keys_in(self.first_model.to_dict())
        return list(dict.fromkeys(self.swept + written))

    @cached_property
    def observables(self) -> dict[str, Observable]:
        model, found = self.first_model, {}
        for name in dict.fromkeys([*self.observe, *["potential"] * model.motion.has_own_potential]):
            with blaming("observe", name):
                found[name] = _observable(name, self.observe.get(name), model).for_model(model)
        return found

    def is_simulated(self, name: str) -> bool:
        return self.samples > 0 and self.observables[name].has_simulation

    def keys_of(self, name: str) -> list[str]:
        """The swept keys that make a difference to an observable."""
        observable = self.observables[name]
        ignored = min((observable.ignored(p.model) for p in self.points), key=len)
        if not ignored:
            return self.swept
        others = [v for k, v in self.model.items() if k not in (*ignored, "parameters")]
        swept = [grids[key] for grids in self.sweep for key in grids if key not in ignored]
        used = names_used([others, swept, observable.settings()])
        parameters = self.model.get("parameters") or {}
        # One parameter may be a formula of another.
        while more := names_used(list(map(parameters.get, used))) - used:
            used |= more
        return [
            key
            for key in self.swept
            for block, _, inner in [key.partition(".")]
            if not {block, key} & set(ignored) and (block != "parameters" or inner in used)
        ]

    def varying(self, name: str) -> dict[str, set]:
        """The keys among those that take several values, with the values."""
        columns = {key: {point.values[key] for point in self.points} for key in self.keys_of(name)}
        return {key: values for key, values in columns.items() if len(values) > 1}

    def varied(self, name: str) -> dict[str, bool]:
        """The coordinates of a table that take several values, and whether those are numbers."""
        axes = self.varying(name) | self.observables[name].axes()
        axes.pop("protocol", None)
        return {k: not isinstance(next(iter(v)), str) for k, v in axes.items() if len(v) > 1}

    def figure_of(self, name: str) -> Settings:
        own = self.observables[name].figure
        with blaming("figure"):
            self.figure.require_known_labels(self.model_keys)
        with blaming("observe", name, "figure"):
            own.require_known_labels(self.model_keys)
            validate(FigureSettings, merged := own.merged_over(self.figure))
            self._require_drawable(name, merged, own.mark == "front")
        # Among the defaults, these are meant for the figures of the other observables.
        if merged.get("over") == name:
            del merged["over"]
        if not own.inset and merged.get("inset", {}).get("observable") == name:
            del merged["inset"]
        return merged

    def _require_drawable(self, name: str, figure: Settings, marks_a_front: bool) -> None:
        if (over := figure.get("over", name)) not in self.observables:
            raise SettingError("over", f"'{over}' is not observed; add it under observe")
        is_a_map = figure.get("kind") == "map" and name not in PICTURES
        if is_a_map and list((varied := self.varied(name)).values()) != [True, True]:
            problem = f"a map needs two numeric keys that vary, and {name} varies over"
            raise SettingError("kind", f"{problem} {', '.join(varied) or 'none'}; use curves")
        if text := figure.get("x", {}).get("formula"):
            with blaming("x", "formula"):
                if is_a_map or marks_a_front or "per_time" in figure:
                    raise InputError("cannot go with a map, a front or per_time; keep one")
                require_keys(text, self.model_keys, self.varied(name))
        is_asymptotic = name == "density" and self.observed[name].get("asymptotic")
        if marks_a_front and not (name == "rate_function" or is_asymptotic):
            problem = "only rate_function, and density with asymptotic: true, have a front"
            raise SettingError("mark", f"{problem}; remove this key")

    @property
    def _idle_keys(self) -> list[str]:
        """Those that are swept, though the study only holds searches that set them."""
        if set(self.observables) - _SEARCHES:
            return []
        return sorted(set(self.swept).difference(*map(self.keys_of, self.observables)))

    def warnings(self) -> Iterator[str]:
        yield from self.first_model.motion.data_warnings()
        is_unused = all(point.model.ignores_refractory for point in self.points)
        if is_unused and _SEARCHES.isdisjoint(self.observables):
            yield IGNORED_REFRACTORY
        for key in self._idle_keys:
            yield f"sweep.{key}: {_IDLE}"

    def check(self) -> None:
        """Raise the first SettingError that any job would meet."""
        self.check_tables()
        for name in self.observables:
            self.figure_of(name)
        self._require_swept_parameters_to_matter()
        # Released studies with a plain `optimum` must still run, so they get a warning.
        if any("between" in each for each in self.observed.values()):
            for key in self._idle_keys:
                raise SettingError(("sweep", key), _IDLE)
        for name, quote in (self.quote or {}).items():
            with blaming("quote", name):
                quote.require_one_row(self.coordinates(quote.table))

    def check_tables(self) -> None:
        for name, observable in self.observables.items():
            if (rows := observable.row_count() * len(self.points)) > MAX_ROWS:
                problem = f"makes {rows} rows, above the limit of {MAX_ROWS}; use coarser grids"
                raise SettingError(("observe", name), problem)
            try:
                for point in self.points:
                    observable.require(point.model)
            except SettingError as error:
                within = () if error.path[:1] == ("model",) else ("observe", name)
                raise SettingError((*within, *error.path), error.problem) from None

    def _require_swept_parameters_to_matter(self) -> None:
        """A mistyped name would give the same model at every point."""
        used = names_used([self.model, self.observed, self.sweep])
        for key in self.swept:
            if key.startswith("parameters.") and (name := key.split(".")[1]) not in used:
                known = sorted(used.intersection(self.first_model.parameters))
                raise SettingError(("sweep", key), f"no formula uses it; {suggest(name, known)}")

    def coordinates(self, table: str) -> list[Settings]:
        """What tells apart the rows of one of its tables."""
        if table == "fit" and self.fit:
            derived = [*OF_THE_OPTIMUM] * ("optimum" in self.observe)
            return [{"key": key} for key in [*self.free, *derived]]
        if table not in self.observables or table in PICTURES:
            raise SettingError("table", f"is not observed; {suggest(table, self.observables)}")
        axes, keys = self.observables[table].axes(), self.keys_of(table)
        return [
            dict(zip([*keys, *axes], [*map(point.values.get, keys), *row], strict=True))
            for point, *row in product(self.points, *axes.values())
        ]

    @property
    def observed(self) -> Settings:
        """`observe` with defaults filled in, and without `data` and `figure`."""
        return {name: each.settings() for name, each in self.observables.items()}

    def resolved(self) -> Settings:
        """With defaults filled in and ranges written out, and without `data` and `figure`.

        It is a valid study itself.
        """
        model = self.first_model.to_dict()
        for key in self.swept:
            *parents, last = key.split(".")
            if not set(parents[:1]) & set(self.swept):
                reduce(getitem, parents, model).pop(last, None)
        if "x0" not in self.model and any(point.model.x0 is None for point in self.points):
            model.pop("x0", None)  # it follows a random x_reset
        unset = {key for key in ("source", "fit", "quote") if getattr(self, key) is None}
        plain = self.model_dump(mode="json", exclude={"model", "observe", *unset})
        return plain | {"model": model, "observe": self.observed}


def _observable(name: str, given: Any, model: Model) -> Observable:
    if not (kind := OBSERVABLES.get(name)):
        raise SettingError((), f"unknown observable; {suggest(name, OBSERVABLES)}")
    try:
        return validate(kind, {} if given is None else given, model.motion.state_numbers)
    except SettingError as error:
        if error.fault is not Fault.UNKNOWN_KEY or kind.has_theory_column:
            raise
        keys = [key for key in kind.model_fields if key not in (*FORMULA_KEYS, "data")]
        raise SettingError(error.path, f"unknown key; {suggest(error.path[-1], keys)}") from None

"""A study's settings, and the models that its sweep spans."""

import copy
import math
from collections.abc import Mapping
from functools import cached_property, reduce
from itertools import product
from operator import getitem
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from resetting.formulas.scope import names_used
from resetting.model.dotted import keys_in, with_value
from resetting.model.process import DEFAULT_MAX_CYCLES, UNUSED_REST, Model
from resetting.model.states import states_in_scope
from resetting.observables import OBSERVABLES, Observable
from resetting.observables.grids import grid_size
from resetting.observables.own_formulas import KEYS as FORMULA_KEYS
from resetting.observables.point import Point, cell_of
from resetting.study.data_sets import DataSet, DataSets
from resetting.study.figures import FigureSettings
from resetting.study.fit_settings import FitSettings
from resetting.study.quotes import Quote, QuoteName
from resetting.study.sweeps import values_of
from resetting.validation import Block, Count, Positive, SettingError, blaming, suggest, validate

FORMAT = 1
MAX_POINTS = 10_000
MAX_ROWS = 1_000_000
_IDLE = "makes no difference, since the search sets this key itself; remove it"


class Study(Block):
    format: Annotated[Count, Field(ge=1, le=FORMAT)] = FORMAT
    title: str | None = None
    source: str | None = None
    model: dict[str, Any]
    sweep: list[Annotated[dict[str, Any], AfterValidator(lambda grids: _values(grids))]] = Field(
        default=[{}]
    )
    samples: Annotated[Count, Field(le=10**13)] = 100_000
    seed: Count = 0
    max_cycles: Positive = DEFAULT_MAX_CYCLES
    figure: FigureSettings | None = None
    fit: FitSettings | None = None
    quote: dict[QuoteName, Quote] | None = None
    observe: Annotated[dict[str, Any], BeforeValidator(lambda given: _as_mapping(given))]

    @classmethod
    def from_dict(cls, settings: Any) -> Self:
        if not isinstance(settings, Mapping):
            raise SettingError((), "a study is a mapping with the keys model and observe")
        return validate(cls, settings)

    @field_validator("sweep", mode="before")
    @classmethod
    def _products(cls, given: Any) -> Any:
        entries = given if isinstance(given, list) and given else [given or {}]
        # Counted before any range is written out.
        sizes = [
            [grid_size(grid) for grid in e.values()] for e in entries if isinstance(e, Mapping)
        ]
        if (count := sum(map(math.prod, sizes))) > MAX_POINTS:
            raise ValueError(f"has {count} points, above the limit of {MAX_POINTS}; use fewer")
        return entries

    @property
    def swept(self) -> list[str]:
        return list(self.sweep[0])

    @cached_property
    def model_keys(self) -> list[str]:
        """Those that could be swept."""
        written = keys_in(self.model) + keys_in(self.points[0].model.to_dict())
        return list(dict.fromkeys(self.swept + written))

    @cached_property
    def _computed(self) -> dict[str, Any]:
        """`observe` without `data` and `figure`, which change no table."""
        return {
            name: {key: value for key, value in given.items() if key not in ("data", "figure")}
            if isinstance(given, Mapping)
            else given
            for name, given in self.observe.items()
        }

    def _beside(self, name: str, key: str) -> Any:
        given = self.observe.get(name)
        return given.get(key) if isinstance(given, Mapping) else None

    def data_sets(self, name: str) -> tuple[DataSet, ...]:
        with blaming("observe", name):
            return validate(DataSets, {"data": self._beside(name, "data") or []}).data

    def figure_of(self, name: str) -> dict[str, Any]:
        defaults = self.figure or FigureSettings()
        with blaming("figure"):
            defaults.require_known_labels(self.model_keys)
        with blaming("observe", name, "figure"):
            own = validate(FigureSettings, self._beside(name, "figure") or {})
            own.require_known_labels(self.model_keys)
            validate(FigureSettings, merged := own.merged_over(defaults))
        with blaming("observe", name, "figure"):
            self._require_drawable(name, merged.get("over", name), merged.get("kind") == "map")
        other = merged.get("over", name)
        has_fronts = name == "rate_function" or (
            name == "density" and self._beside(name, "asymptotic")
        )
        if own.mark == "front" and not has_fronts:
            problem = "only rate_function, and density with asymptotic: true, have a front"
            raise SettingError(("observe", name, "figure", "mark"), f"{problem}; remove this key")
        # Among the defaults, these are meant for the figures of the other observables.
        if other == name:
            merged.pop("over", None)
        if not own.inset and merged.get("inset", {}).get("observable") == name:
            del merged["inset"]
        return merged

    def _require_drawable(self, name: str, over: str, is_a_map: bool) -> None:
        if over not in self.observables:
            raise SettingError(("over",), f"'{over}' is not observed; add it under observe")
        if is_a_map and not self.observables[name].is_picture:
            varied = self.varied(name)
            if len(varied) != 2 or not all(varied.values()):
                problem = f"a map needs two numeric keys that vary, and {name} varies over"
                raise SettingError(
                    ("kind",), f"{problem} {', '.join(varied) or 'none'}; use curves"
                )

    def varied(self, name: str) -> dict[str, bool]:
        """The coordinates of a table that take several values, and whether those are numbers."""
        columns = {key: [point.values[key] for point in self.points] for key in self.keys_of(name)}
        columns |= {key: own.tolist() for key, own in self.observables[name].rows().items()}
        columns.pop("protocol", None)
        return {k: not isinstance(v[0], str) for k, v in columns.items() if len(set(v)) > 1}

    @cached_property
    def observables(self) -> dict[str, Observable]:
        found = {}
        model = self.points[0].model
        for name, given in self._computed.items():
            if name not in OBSERVABLES:
                raise SettingError(
                    ("observe", name), f"unknown observable; {suggest(name, OBSERVABLES)}"
                )
            try:
                with states_in_scope(model.motion.state_numbers):
                    wanted = validate(OBSERVABLES[name], {} if given is None else given)
                found[name] = wanted.for_model(model)
            except SettingError as error:
                problem = error.problem
                if problem.startswith("unknown key") and not OBSERVABLES[name].has_theory_column:
                    keys = [k for k in OBSERVABLES[name].model_fields if k not in FORMULA_KEYS]
                    problem = f"unknown key; {suggest(str(error.path[-1]), [*keys, 'figure'])}"
                raise SettingError(("observe", name, *error.path), problem) from None
        if model.motion.has_own_potential:
            found.setdefault("potential", OBSERVABLES["potential"]())
        return found

    @cached_property
    def points(self) -> list[Point]:
        if any(set(grids) != set(self.swept) for grids in self.sweep):
            raise SettingError(
                ("sweep",), "every entry of a list of sweeps must have the same keys"
            )
        values = [
            row for grids in self.sweep for row in product(*(grids[key] for key in self.swept))
        ]
        if len({tuple(map(cell_of, row)) for row in values}) < len(values):
            raise SettingError(("sweep",), "its entries share a point; list each once")
        return [self.point_at(dict(zip(self.swept, row, strict=True))) for row in values]

    def point_at(self, values: dict[str, Any]) -> Point:
        settings = copy.deepcopy(self.model)
        # A whole law is set before a number within it.
        for key, value in sorted(values.items(), key=lambda item: item[0].count(".")):
            with blaming("sweep"):
                settings = with_value(settings, key, copy.deepcopy(value))
        try:
            return Point({key: cell_of(v) for key, v in values.items()}, Model.from_dict(settings))
        except SettingError as error:
            key = ".".join(map(str, error.path))
            if (whole := key.partition(".")[0]) in values and whole != key:
                within = f"in {cell_of(values[whole])}, {key.partition('.')[2]}"
                raise SettingError(("sweep", whole), f"{within}: {error.problem}") from None
            if key not in values:
                is_swept = any(name.startswith("parameters.") for name in values)
                is_of_a_key = error.problem.startswith(("unknown", "missing"))
                where = f" (at {Point.label_of(values)})" * (is_swept and not is_of_a_key)
                raise SettingError(("model", *error.path), error.problem + where) from None
            problem = error.problem
            if problem.startswith("unknown key"):
                problem = f"not in the model; {suggest(key, keys_in(self.model))}"
            raise SettingError(("sweep", key), problem) from None

    def keys_of(self, name: str) -> list[str]:
        """The swept keys that make a difference to an observable."""
        observable = self.observables[name]
        if not (
            ignored := min((observable.ignored(point.model) for point in self.points), key=len)
        ):
            return self.swept
        others = {k: v for k, v in self.model.items() if k not in (*ignored, "parameters")}
        swept = [grids[key] for grids in self.sweep for key in grids if key not in ignored]
        used = names_used([others, swept, self._computed.get(name)])
        parameters = self.model.get("parameters") or {}
        pending = list(used)
        while pending:  # one parameter may be a formula of another
            more = names_used(parameters.get(pending.pop())) - used
            used |= more
            pending += more
        return [
            key
            for key in self.swept
            for block, _, inner in [key.partition(".")]
            if not {block, key} & set(ignored) and (block != "parameters" or inner in used)
        ]

    def data_files(self) -> list[Path]:
        return self.points[0].model.motion.data_files()

    def data_digest(self) -> str:
        return self.points[0].model.motion.data_digest()

    def data_report(self) -> str:
        return self.points[0].model.data_report()

    def warnings(self) -> list[str]:
        found = self.points[0].model.motion.data_warnings()
        tries_resets = {"optimum", "threshold"} & set(self.observables)
        is_unused = not tries_resets and all(point.model.has_unused_rest for point in self.points)
        idle = [f"sweep.{key}: {_IDLE}" for key in self._idle_keys]
        return found + [UNUSED_REST] * is_unused + idle

    def is_simulated(self, name: str) -> bool:
        observable = self.observables[name]
        return self.samples > 0 and observable.has_simulation and not observable.is_picture

    def check(self) -> None:
        """Raise the first SettingError that any job would meet."""
        self.check_tables()
        for name in self.observables:
            self.figure_of(name)
        self._require_swept_parameters_to_matter()
        self._require_searches_to_differ()
        for name, quote in (self.quote or {}).items():
            with blaming("quote", name):
                quote.require_one_row(self._coordinates(quote.table))
        if self.samples == 1:
            raise SettingError(("samples",), "one path has no standard error; use 0, or 2 and more")

    def check_tables(self) -> None:
        points = self.points
        for name, observable in self.observables.items():
            if (rows := observable.row_count() * len(points)) > MAX_ROWS:
                problem = f"makes {rows} rows, above the limit of {MAX_ROWS}; use coarser grids"
                raise SettingError(("observe", name), problem)
            for point in points:
                try:
                    observable.require(point.model)
                except SettingError as error:
                    within = () if error.path[:1] == ("model",) else ("observe", name)
                    raise SettingError((*within, *error.path), error.problem) from None

    def _require_swept_parameters_to_matter(self) -> None:
        """A mistyped name would give the same model at every point."""
        used = names_used([self.model, self._computed, [list(e.values()) for e in self.sweep]])
        for key in self.swept:
            if key.startswith("parameters.") and (name := key.split(".")[1]) not in used:
                known = set(self.points[0].model.parameters) & used
                raise SettingError(
                    ("sweep", key), f"no formula uses it; {suggest(name, sorted(known))}"
                )

    def _coordinates(self, table: str) -> list[dict[str, Any]]:
        """What tells apart the rows of one of its tables."""
        if table == "fit" and self.fit:
            derived = ["best_rate", "least_mean_time", "speedup"] * ("optimum" in self.observe)
            return [{"key": key} for key in [*self.fit.free, *derived]]
        if table not in self.observables or self.observables[table].is_picture:
            raise SettingError(("table",), f"is not observed; {suggest(table, self.observables)}")
        own, keys = self.observables[table].rows(), self.keys_of(table)
        points = {tuple((key, point.values[key]) for key in keys) for point in self.points}
        rows = [dict(zip(own, cells, strict=True)) for cells in zip(*own.values(), strict=True)]
        return [dict(point) | row for point in sorted(points) for row in rows or [{}]]

    @property
    def _idle_keys(self) -> list[str]:
        """Those that are swept, though the study only holds searches that set them."""
        if not set(self.observables) <= {"optimum", "threshold"}:
            return []
        used = {key for name in self.observables for key in self.keys_of(name)}
        return [key for key in self.swept if key not in used]

    def _require_searches_to_differ(self) -> None:
        # Released studies with a plain `optimum` must still run, so they get a warning.
        has_range = any("between" in each.settings() for each in self.observables.values())
        for key in self._idle_keys if has_range else ():
            raise SettingError(("sweep", key), _IDLE)

    def resolved(self) -> dict[str, Any]:
        """With defaults filled in and ranges written out, and without `data` and `figure`.

        It is a valid study itself.
        """
        observe = {name: each.settings() for name, each in self.observables.items()}
        model = self.points[0].model.to_dict()
        for key in self.swept:
            *parents, last = key.split(".")
            if not set(parents[:1]) & set(self.swept):
                reduce(getitem, parents, model).pop(last, None)
        if "x0" not in self.model and any(point.model.x0 is None for point in self.points):
            model.pop("x0", None)  # it follows a random x_reset
        unset = {key for key in ("source", "fit", "quote") if getattr(self, key) is None}
        plain = {"model", "observe", "figure"} | unset
        return self.model_dump(mode="json", exclude=plain) | {"model": model, "observe": observe}


def _values(grids: dict[str, Any]) -> dict[str, Any]:
    return {key: values_of(key, given) for key, given in grids.items()}


def _as_mapping(given: Any) -> Any:
    if not given:
        raise ValueError(f"is empty; name one or more of: {', '.join(OBSERVABLES)}")
    names = [given] if isinstance(given, str) else given
    plain = isinstance(names, list) and all(isinstance(name, str) for name in names)
    return dict.fromkeys(names) if plain else given

"""All the studies of one run, and the slice of its settings that each piece of work depends on."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from resetting.errors import InputError
from resetting.model.measured import Measured
from resetting.paper.contents import FIGURES, PAPER, PaperFigure, published_files
from resetting.provenance import versions
from resetting.study.files import files_in, load_studies
from resetting.study.settings import FORMAT, Study
from resetting.study.shards import Shard, plan_shards
from resetting.validation import Block, Count, Positive, SettingError, validate


class Config(Block):
    paper_folder: Path
    studies_folder: Path
    published_data: Path | None = None
    shard_cycles: Positive
    threads: Annotated[Count, Field(ge=1)]

    @field_validator("paper_folder", "studies_folder", "published_data", mode="before")
    @classmethod
    def _folder(cls, given: Any) -> Path | None:
        return None if given in (None, "") else Path(str(given)).expanduser()


@dataclass(frozen=True)
class Project:
    """A family is what shares one checks.csv: a user's study, or all the paper's (paper/NAME)."""

    config: Config
    studies: dict[str, Study]

    @classmethod
    def load(
        cls, settings: Mapping[str, Any], home: Path, named: list[str] | None = None
    ) -> "Project":
        """Of the `named` study files, or with none named the paper; by default, of both folders."""
        try:
            config = validate(Config, settings)
        except SettingError as error:
            raise InputError(f"config/config.yaml or --config: {error}") from None

        def folder(key: str) -> Path:
            path = getattr(config, key)
            if not (found := [place for place in (path, home / path) if place.is_dir()]):
                raise InputError(f"config: {key}: no folder {path}; create it or name another")
            return found[0]

        paper = {} if named else load_studies(files_in(folder("paper_folder")))
        for table in (table for figure in FIGURES.values() for table in figure.study_tables):
            name, observable = table.split("/")
            if not named and (name not in paper or observable not in paper[name].observables):
                path = config.paper_folder / f"{name}.yaml"
                raise InputError(
                    f"{path}: the paper needs this file, observing {observable}; restore it"
                )
        if config.published_data is not None:
            published_files(config.published_data)
        own = load_studies(
            files_in(folder("studies_folder")) if named is None else map(Path, named)
        )
        return cls(config, {f"{PAPER}/{name}": study for name, study in paper.items()} | own)

    @property
    def own_studies(self) -> list[str]:
        return [name for name in self.studies if "/" not in name]

    def members(self, family: str) -> list[str]:
        return [name for name in self.studies if name.split("/")[0] == family]

    @property
    def paper_figures(self) -> dict[str, PaperFigure]:
        given = self.config.published_data is not None
        return {name: figure for name, figure in FIGURES.items() if given or name != "published"}

    @cached_property
    def shards(self) -> dict[tuple[str, str], list[Shard]]:
        return {
            (name, observable): plan_shards(study, observable, self.config.shard_cycles)
            for name, study in self.studies.items()
            for observable in study.observables
        }

    @cached_property
    def _resolved(self) -> dict[str, dict[str, Any]]:
        return {name: study.resolved() for name, study in self.studies.items()}

    def settings(
        self, name: str, observable: str | None = None, *, drawn: bool = True
    ) -> dict[str, Any]:
        """A study cut down to what one table depends on, or unless `drawn` its theory."""
        study, whole = self.studies[name], self._resolved[name]
        observe = (
            whole["observe"] if observable is None else {observable: whole["observe"][observable]}
        )
        simulated = any(map(study.is_simulated, observe))
        part = {"model": whole["model"], "sweep": whole["sweep"], "observe": observe}
        part["samples"] = (study.samples if drawn else 2) if simulated else 0
        return part | (
            {"seed": study.seed} if drawn and (simulated or "trajectory" in observe) else {}
        )

    def data_digest(self, name: str) -> str:
        """Of a study's measured times, if it has any."""
        motion = self.studies[name].points[0].model.motion
        if not isinstance(motion, Measured):
            return ""
        runs = motion.uncut_runs
        return hashlib.sha256(runs.times.tobytes() + runs.censored.tobytes()).hexdigest()

    def published_digest(self) -> str:
        if self.config.published_data is None:
            return ""
        histogram, means = published_files(self.config.published_data)
        return hashlib.sha256(
            b"".join(f.read_bytes() for f in (histogram, *means.values()))
        ).hexdigest()

    def record(self, family: str) -> str:
        """The content of a family's settings.json."""
        record: dict[str, Any] = {"format": FORMAT, "versions": versions()}
        record["studies"] = {name: self._resolved[name] for name in self.members(family)}
        if family == PAPER:
            record["figures"] = list(self.paper_figures)
        elif isinstance(motion := self.studies[family].points[0].model.motion, Measured):
            record["data"] = {"sha256": self.data_digest(family), "read": motion.runs.report()}
        return json.dumps(record, indent=1, ensure_ascii=False)

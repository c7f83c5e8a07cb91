"""One study of a project, with all that its results depend on. It is read when first asked."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from resetting.pipeline.costs import Workload, load_workload
from resetting.pipeline.plugins import plugins_behind
from resetting.pipeline.provenance import digest, file_digest
from resetting.study.files import documents_of, portable
from resetting.study.settings import Study
from resetting.validation import Settings


@dataclass
class StudyFile:
    name: str
    path: Path
    plugin_files: list[Path]

    @cached_property
    def workload(self) -> Workload:
        return load_workload(self.path)

    @property
    def study(self) -> Study:
        return self.workload.study

    @cached_property
    def resolved(self) -> Settings:
        return self.study.resolved()

    @cached_property
    def plugins(self) -> dict[str, str]:
        """Those that the study depends on, each with its digest."""
        settings = [self.resolved[key] for key in ("model", "sweep", "observe")]
        return plugins_behind(settings, self.plugin_files) if self.plugin_files else {}

    @property
    def model_files(self) -> list[Path]:
        """What its model reads: data, and the user's own code."""
        return [*self.study.first_model.motion.data_files(), *map(Path, self.plugins)]

    @cached_property
    def digest(self) -> str:
        """Of what is in those files, and of all that a fit depends on."""
        behind = [self.study.first_model.motion.data_digest(), *self.plugins.values()]
        if fit := self.study.fit:
            wanted = fit.model_dump(mode="json", exclude={"data": {"file", "passages"}})
            observed = self.resolved["observe"] if fit.data.file else None
            settings = [self.resolved["model"], self.resolved["sweep"], wanted, observed]
            behind += [digest(settings), file_digest(fit.data.path)]
        return digest(behind)

    @property
    def sources(self) -> list[Path]:
        """Its own file, and all that it reads."""
        study = self.study
        sets = [each for name in study.observables for each in study.beside(name).data]
        sets += [study.fit.data] if study.fit else []
        written = [portable(document.path) for document in documents_of(self.path)]
        return [*written, *self.model_files, *(each.path for each in sets)]

    def behind(self, observable: str) -> list:
        """The settings that the theory of an observable depends on."""
        model, sweep, observe = (self.resolved[key] for key in ("model", "sweep", "observe"))
        return [without_files(model), sweep, observe.get(observable)]


def without_files(settings: Settings) -> Settings:
    """Data count by their content, so that a folder can be moved."""
    return {
        key: without_files(value) if isinstance(value, dict) else value
        for key, value in settings.items()
        if not (key == "file" and isinstance(value, str))
    }

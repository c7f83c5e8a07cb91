"""The workflow in a scratch folder: under Snakemake, or its jobs within this process."""

import contextlib
import gc
import io
import os
import re
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
from forked import start_module
from helpers import ROOT

from resetting.pipeline import planning
from resetting.pipeline.graph import Graph
from resetting.pipeline.launching import run_script
from resetting.pipeline.project import Project
from resetting.pipeline.tidying import prune, write_specification
from resetting.plots import style
from resetting.report.ending import Ending
from resetting.study import sweeps
from resetting.tables import files

# Seconds after which a run counts as hung. The longest takes under a minute.
HUNG = 300
FEW = 5
SMALL_STUDY = """\
model:
  motion: {kind: diffusion, D: 1}
  reset: {law: exponential, rate: 1}
  refractory: {law: exponential, rate: 5}
  target: 1
samples: 2e5
observe:
  first_passage: {}
"""
PLUGIN = """
from typing import Literal
import numpy as np
from resetting.model import Law

class Own(Law):
    law: Literal["own"] = "own"

    def _pdf(self, t):
        return 4 * np.exp(-4 * t)
"""


class Folder:
    """A user's working folder, with `files` mapping names to text."""

    def __init__(self, path, files=None):
        self.path = path
        for name, text in (files or {}).items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_text(text, encoding="utf-8")

    def start(self, module, *arguments, **options):
        """In a new interpreter, as a user does."""
        environment = dict(os.environ)
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [sys.executable, "-m", module, *arguments]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.path, env=environment, **output, **options)

    def fork(self, module, *arguments):
        """The same, without the time for its imports and those of its jobs."""
        return start_module(module, arguments, self.path)

    def _finish(self, module, arguments, status):
        process = self.fork(module, *arguments)
        output = process.communicate(HUNG)[0]
        assert process.returncode == status, output[-6000:]
        assert "Traceback" not in output
        return output

    def run(self, *arguments, status=0):
        return self._finish("resetting", ["run", *arguments], status)

    def snakemake(self, *arguments, status=0):
        """On the folder's own Snakefile, or else on the checkout's."""
        ours = [] if (self.path / "Snakefile").exists() else ["-s", ROOT / "Snakefile"]
        return self._finish("snakemake", [*ours, *arguments], status)

    def make(self, *studies, only=None, status=0, **config):
        """What `run` does and says, without Snakemake and its start-up. `only` names one file."""
        said = io.StringIO()
        with (
            contextlib.chdir(self.path),
            contextlib.redirect_stderr(said),
            mock.patch.object(gc, "freeze"),
            mock.patch.object(files, "guards", []),
        ):
            graph = Graph(Project({"studies": list(studies)} | config), Path())
            ending = Ending(Path.cwd())
            names = list(graph.project.studies)
            wanted = (
                [only] if only else [p for name in names for p in graph.plan(name).specifications]
            )
            jobs = _Jobs(graph)
            finished = all([jobs.make(path) for path in wanted])  # noqa: C419, to keep going
            for plan in graph.plans.values():
                prune(plan)
            lines, is_well = ending.conclude(finished, list(graph.plans))
        output = said.getvalue() + "".join(f"{line}\n" for line in lines)
        assert int(not (finished and is_well)) == status, output
        return output

    def make_coarsely(self, *studies):
        """With both ends and a few inner values of a long sweep."""
        with mock.patch.object(sweeps, "_values", _a_few_values):
            return self.make_without_curves(*studies)

    def make_without_curves(self, *studies):
        """A figure's line then joins the points of its table."""
        with (
            mock.patch.object(planning, "finer_study", return_value=None),
            mock.patch.object(planning, "FIGURE_FORMATS", ["png"]),
            mock.patch.dict(style._STYLE, {"savefig.dpi": 60}),
        ):
            return self.make(*studies)

    def dates(self):
        files = [*self.path.glob("results/*/**/*"), *self.path.glob("figures/**/*")]
        return {path: path.stat().st_mtime_ns for path in files}

    def planned(self, *arguments):
        """The rules that a run would start."""
        listing = self.snakemake(*arguments, "--dry-run")
        return set(re.findall(r"^(?:local)?rule (\w+):", listing, re.MULTILINE))

    def edit(self, name, old, new):
        """Returns the way back."""
        path = self.path / name
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new, 1), encoding="utf-8")
        return lambda: path.write_text(text, encoding="utf-8")


def _a_few_values(key, given, all_values=sweeps._values):
    values = all_values(key, given)
    return tuple(values[k] for k in np.unique(np.linspace(0, len(values) - 1, FEW).astype(int)))


class _Jobs:
    """Runs the job of each file that the plan cannot verify, after those of its inputs."""

    def __init__(self, graph):
        self.graph, self.outcomes = graph, {}

    def make(self, path):
        file = self.graph.target(path)
        if file.specification_file not in self.outcomes:
            self.outcomes[file.specification_file] = self._run(file)
        return self.outcomes[file.specification_file]

    def _run(self, file):
        plan, specification = file.plan, file.specification_file
        outputs = [path for path, name in plan.specification_files.items() if name == specification]
        together = [self.graph.target(path) for path in outputs]
        if not any(each.needs_specification() or not each.verifies() for each in together):
            return True
        Path(specification).parent.mkdir(parents=True, exist_ok=True)
        for note in write_specification(plan, Path(specification)):
            print(f"note: {note}", file=sys.stderr)
        if not all(self.make(each) for path in outputs for each in plan.inputs(path)):
            return False
        log = Path("logs", plan.group, f"{Path(file.path).stem}.log")
        log.parent.mkdir(parents=True, exist_ok=True)
        return not run_script([plan.scripts[file.path], specification, str(log), "1", *outputs])


def tables_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.csv")}

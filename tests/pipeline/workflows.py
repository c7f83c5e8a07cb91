"""The real workflow, on a copy of the checkout in a scratch folder."""

import os
import re
import shutil
import subprocess
import sys

from helpers import ROOT

# Seconds after which a run counts as hung. The whole workflow takes up to 900 on a busy host.
HUNG = 2400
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


class Folder:
    """A user's working folder, with `files` mapping names to text."""

    def __init__(self, path, files=None):
        self.path = path
        for name, text in (files or {}).items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_text(text, encoding="utf-8")

    def start(self, module, *arguments, **options):
        environment = os.environ | {"PYTHONPATH": str(self.path / "src")}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [sys.executable, "-m", module, *arguments]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.path, env=environment, **output, **options)

    def _finish(self, process, status):
        output = process.communicate(timeout=HUNG)[0]
        assert process.returncode == status, output[-6000:]
        assert "Traceback" not in output
        return output

    def run(self, *arguments, status=0, **options):
        return self._finish(self.start("resetting", "run", *arguments, **options), status)

    def snakemake(self, *arguments, status=0):
        return self._finish(self.start("snakemake", *arguments), status)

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


def checkout_in(path):
    """A copy of the checkout, whose library can be edited."""
    for name in ("workflow", "scripts", "config", "src"):
        shutil.copytree(ROOT / name, path / name)
    for name in ("Snakefile", "environment.yml", "profiles"):
        shutil.copy(ROOT / name, path / name, follow_symlinks=False)
    return Folder(path)


def tables_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.csv")}

"""The real workflow, on a copy of the checkout in a scratch folder."""

import os
import re
import shutil
import subprocess
import sys

from helpers import ROOT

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


class Checkout:
    def __init__(self, folder, studies=None, own_library=False):
        """`studies` maps file names to text, and replaces the examples.

        A library of its own can be edited, and costs a compilation.
        """
        self.folder = folder
        for name in ("workflow", "scripts", "config", *["src"] * own_library):
            shutil.copytree(ROOT / name, folder / name)
        for name in ("Snakefile", "environment.yml", "profiles"):
            shutil.copy(ROOT / name, folder / name, follow_symlinks=False)
        if studies is not None:
            for example in (folder / "config/studies").iterdir():
                example.unlink()
            for name, text in studies.items():
                (folder / "config/studies" / name).write_text(text, encoding="utf-8")

    def start(self, *arguments, **options):
        environment = os.environ | {"PYTHONPATH": str(self.folder / "src")}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [sys.executable, "-m", "snakemake", *arguments]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.folder, env=environment, **output, **options)

    def run(self, *arguments, fails=False, **options):
        process = self.start(*arguments, **options)
        output = process.communicate(timeout=900)[0]
        assert (process.returncode != 0) == fails, output[-6000:]
        return output

    def planned(self, *arguments):
        """The rules that a run would start."""
        return set(
            re.findall(r"^(?:local)?rule (\w+):", self.run(*arguments, "--dry-run"), re.MULTILINE)
        )

    def edit(self, name, old, new):
        """Returns the way back."""
        path = self.folder / name
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new, 1), encoding="utf-8")
        return lambda: path.write_text(text, encoding="utf-8")


def tables_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.csv")}

"""`resetting new`: a study to start from."""

import re
import shlex
from argparse import Namespace
from pathlib import Path

from resetting.cli.schema import schema_text
from resetting.errors import InputError
from resetting.pipeline.home import HOME
from resetting.study.files import SUFFIXES, files_in, study_name
from resetting.validation import suggest

_DATA_FILE = re.compile(r"\b(?:file|passages): ([\w.]+)")
_PLACES = {"github.yml": ".github/workflows/reproduce.yml", "gitignore": ".gitignore"}
_PROFILE = "profiles/default/config.yaml"
_SCHEMA = "study.schema.json"
# Editors with YAML support read this line.
_MODELINE = f"# yaml-language-server: $schema={_SCHEMA}\n"


def main(arguments: Namespace) -> int:
    name = arguments.name
    if getattr(arguments, "paper", False):
        if arguments.example is not None:
            raise InputError("--from copies one study, and cannot go with --paper; keep one")
        return _new_paper(Path(name))
    path = Path(name if name.lower().endswith(SUFFIXES) else f"{name}.yaml")
    study_name(path)
    source = Path(__file__).with_name("template.yaml")
    if arguments.example is not None:
        source = _example(arguments.example)
    text = source.read_text(encoding="utf-8")
    data = {path.parent / n: (source.parent / n).read_bytes() for n in _DATA_FILE.findall(text)}
    missing = {copy: content for copy, content in data.items() if not _holds(copy, content)}
    files = {path: (_MODELINE + text).encode(), **missing}
    if not (schema := path.with_name(_SCHEMA)).exists():
        files[schema] = schema_text().encode()
    _write(files)
    written = ", ".join(map(str, files))
    print(f"Wrote {written}. Edit the study, then: resetting run {shlex.quote(str(path))}")
    return 0


def _new_paper(folder: Path) -> int:
    source = Path(__file__).with_name("paper")
    files = {
        folder / _PLACES.get(file.name, file.relative_to(source)): file.read_bytes()
        for file in sorted(source.rglob("*"))
        if file.is_file()
    }
    files[folder / _PROFILE] = (HOME / "workflow" / _PROFILE).read_bytes()
    _write(files)
    steps = f"cd {shlex.quote(str(folder))} && snakemake --cores 2 && pdflatex paper.tex"
    print(f"Wrote a project in {folder}. Edit its model.yaml, then: {steps}")
    return 0


def _write(files: dict[Path, bytes]) -> None:
    path = next(iter(files))
    if taken := [file for file in files if file.exists()]:
        fix = "choose another name" if taken[0] == path else "choose another folder"
        raise InputError(f"{taken[0]} exists already, and is left as it is; {fix}")
    for file, content in files.items():
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            with file.open("xb") as opened:
                opened.write(content)
        except OSError as error:
            raise InputError(f"{file}: cannot be written: {error.strerror}") from None


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _example(name: str) -> Path:
    folders = (HOME / "config" / folder for folder in ("studies", "literature"))
    examples = {path.stem: path for folder in folders for path in files_in(folder)}
    if (stem := Path(name).stem) not in examples:
        raise InputError(f"--from: there is no example '{name}'; {suggest(stem, examples)}")
    return examples[stem]

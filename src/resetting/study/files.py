"""Study files: reading one, and finding all in a folder."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import reduce
from itertools import product
from pathlib import Path
from typing import Any

from resetting.errors import InputError
from resetting.reading.yaml_file import Document, read_yaml
from resetting.study.observations import fit_data, observations
from resetting.study.settings import Study
from resetting.study.smoothing import inset_study
from resetting.validation import KeyPath, SettingError, blaming

SUFFIXES = (".yaml", ".yml")
# Snakemake reads {name} and <name> as its own variables.
_UNUSABLE = re.compile(r"[{}\\\x00-\x1f]|<[a-z][a-z0-9_]*>|^[. ]|[ ]$")
# Taken in results/, figures/ and logs/.
_RESERVED = re.compile(
    r"paper|readme\.md|report(-\d+)?\.html|run(-\d+)?\.log|page\.log|methods\.(tex|log)"
    r"|references\.bib",
    re.IGNORECASE,
)


def load_study(path: Path) -> Study:
    """Raises one InputError that names the file, the line, the key and the fix."""
    with opened(path) as study:
        return study


@contextmanager
def opened(path: Path) -> Iterator[Study]:
    """A valid study. A SettingError within is located in the file, like those of reading it."""
    documents = documents_of(path)
    content = reduce(_merged, [document.content for document in reversed(documents)])
    try:
        study = Study.from_dict(content)
        motion = study.first_model.motion
        with blaming("model", "motion", "file"):
            motion.data_report()
        study.check()
        for name in study.observables:
            list(observations(study, name))
            if inset := study.figure_of(name).get("inset"):
                with blaming("observe", name, "figure", "inset"):
                    inset_study(study.resolved(), inset)
        if study.quote and re.search(r"[%#]|[^ -~]", path.stem):
            problem = "LaTeX cannot take %, # or accents in a name; rename the study's file"
            raise SettingError("quote", problem)
        if study.fit:
            fit_data(study)
        yield study
    except SettingError as error:
        error.path = _as_written(error.path, content)
        raise _source_of(error.path, documents).locate(error) from None


def documents_of(path: Path) -> list[Document]:
    """The file, the one that it `extends`, and so on. Each names data files from its own folder."""
    documents = [read_yaml(path)]
    while True:
        document = documents[-1]
        folder = document.path.resolve().parent
        relocate_files(document.content, lambda name, at=folder: str(portable(at / name)))  # type: ignore[misc]
        if not isinstance(document.content, dict) or "extends" not in document.content:
            return documents
        name = document.content.pop("extends")
        base = portable(folder / os.path.expanduser(name)) if isinstance(name, str) else None
        if not (base and base.is_file()):
            problem = f"there is no file {base or name}; name one file, as in extends: model.yaml"
        elif base.resolve() in [each.path.resolve() for each in documents]:
            circle = " → ".join([*(str(each.path) for each in documents), str(base)])
            problem = f"these files extend each other in a circle: {circle}; remove one extends"
        else:
            documents.append(read_yaml(base))
            continue
        raise document.locate(SettingError("extends", problem))


def _merged(base: Any, own: Any) -> Any:
    """Key by key. A block of another `kind` or `law` replaces the whole block."""
    if not (isinstance(base, dict) and isinstance(own, dict)):
        return own
    if any(key in own and own[key] != base.get(key) for key in ("kind", "law")):
        return own
    return base | {key: _merged(base.get(key), value) for key, value in own.items()}


def _source_of(key: KeyPath, documents: list[Document]) -> Document:
    """The first that holds the key, or else the most of it."""
    prefixes = (key[:end] for end in range(len(key), 0, -1))
    return next((d for known in prefixes for d in documents if known in d.lines), documents[0])


def _as_written(path: KeyPath, content: Any) -> KeyPath:
    """A lone sweep or data set is validated as a list of one."""
    written = []
    for key in path:
        if key != 0 or not isinstance(content, dict | str):
            written.append(key)
            content = content.get(key) if isinstance(content, dict) else None
    return tuple(written)


def relocate_files(content: Any, place: Callable[[str], str]) -> None:
    """Changes the name of each file that a study, which is not validated yet, will read."""

    def inner(block: Any, key: str) -> Any:
        return block.get(key) if isinstance(block, dict) else None

    motion = inner(inner(content, "model"), "motion")
    blocks = [motion, inner(motion, "potential"), inner(motion, "D")]
    observe = inner(content, "observe")
    for wanted in observe.values() if isinstance(observe, dict) else ():
        if data := inner(wanted, "data"):
            sets = data if isinstance(data, list) else [data]
            sets = [{"file": each} if isinstance(each, str) else copy(each) for each in sets]
            wanted["data"] = sets if isinstance(data, list) else sets[0]
            blocks += sets
    if isinstance(fitted := inner(inner(content, "fit"), "data"), str):
        content["fit"]["data"] = fitted = {"file": fitted}
    for block, key in product([*blocks, fitted], ("file", "passages")):
        if isinstance(name := inner(block, key), str):
            block[key] = place(os.path.expanduser(name))


def portable(path: Path) -> Path:
    """Relative to the working folder where it lies within it, so that folder can be moved."""
    path = Path(os.path.abspath(path))
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def study_name(path: Path) -> str:
    name = path.stem if path.suffix.lower() in SUFFIXES else path.name
    if _RESERVED.fullmatch(name):
        raise InputError(
            f"{path}: '{name}' cannot name a study, as the pipeline uses it itself; rename the file"
        )
    if not name or _UNUSABLE.search(name):
        raise InputError(
            f"{path}: '{name}' cannot name a study; rename the file, "
            "without braces, <tags>, backslashes or a leading dot"
        )
    return name


def files_in(folder: Path) -> list[Path]:
    """Hidden files, such as an editor's locks, are no studies."""
    files = folder.iterdir() if folder.is_dir() else []
    return sorted(f for f in files if f.suffix.lower() in SUFFIXES and not f.name.startswith("."))


def named_studies(paths: Iterable[Path]) -> dict[str, Path]:
    by_name: dict[str, Path] = {}
    for path in paths:
        first = by_name.setdefault(study_name(path), path)
        if first.resolve() != path.resolve():
            raise InputError(f"{first} and {path} would write the same results; rename one")
    return by_name

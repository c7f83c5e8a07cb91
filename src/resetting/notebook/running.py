"""`resetting run` from Python. It gets a process of its own, since Snakemake needs the event loop,
the signals and the working folder, which a notebook is using.
"""

import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import yaml

from resetting.errors import InputError
from resetting.notebook.results import Results
from resetting.report.results import Family
from resetting.study.files import relocate_files, study_name
from resetting.tables.files import replacing

# Where a study that was given as a mapping is kept, within the working folder.
_WRITTEN = ".resetting"
FilePath = str | os.PathLike[str]


def run_study(
    study: FilePath | Mapping[str, Any],
    folder: FilePath = ".",
    cores: int | None = None,
    *,
    name: str | None = None,
    plugins: FilePath | Iterable[FilePath] = (),
    progress: bool = True,
) -> Results:
    """Run a study as ``resetting run`` does, with the same jobs and cache.

    Parameters
    ----------
    study : str, Path or mapping
        A study file, or what one would hold. A mapping may hold arrays, laws and a `Model`.
    folder : str or Path
        Where ``results`` and ``figures`` go.
    cores : int, optional
        By default all.
    name : str, optional
        What the results of a mapping are called.
    plugins : str, Path or sequence of them
        Python files with your own laws and motions. The jobs cannot see a notebook's classes.
    progress : bool
        Whether to print the progress and the closing lines.

    Returns
    -------
    Results
        Also if a check failed.

    Raises
    ------
    InputError
        If the study is not valid, or a job could not do its work.

    Examples
    --------
    >>> import resetting
    >>> resetting.run_study("mine.yaml", cores=2).passed  # doctest: +SKIP
    True
    """
    if cores is not None and (not isinstance(cores, Integral) or cores is True or cores < 1):
        raise InputError(f"cores: must be a whole number of 1 or more, not {cores!r}")
    place = Path(folder).expanduser().absolute()
    file = _study_file(study, name, place)
    own = [plugins] if isinstance(plugins, str | os.PathLike) else plugins
    options = [word for each in own for word in ("--plugin", os.path.abspath(each))]
    options += ["--cores", str(cores or "all")]
    try:
        place.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"folder: {folder} cannot be made: {error.strerror}") from None
    status, lines = _run([str(file), *options], place, progress)
    errors = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
    name = study_name(file)
    if status and (errors or not Family(place, name, home=place).failures):
        message = "\n".join(errors or lines)
        if isinstance(study, Mapping):  # the user has not seen that file
            message = re.sub(rf"{re.escape(str(file))}(, line \d+)?", lambda _: name, message)
        raise InputError(message)
    return Results(place / "results" / name)


def _study_file(study: FilePath | Mapping[str, Any], name: str | None, folder: Path) -> Path:
    if isinstance(study, str | os.PathLike):
        file = Path(study).expanduser().absolute()
        if name not in (None, study_name(file)):
            raise InputError("name: a study file is named by itself; remove it, or rename the file")
        return file
    if not isinstance(study, Mapping):
        raise InputError("study: must be the name of a study file, or a mapping")
    if not isinstance(name, str) or not name or "/" in name:
        raise InputError("name: a mapping needs a name for its results, as in name='mine'")
    study_name(Path(f"{name}.yaml"))
    try:
        content = json.loads(json.dumps(study, default=_plain))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {error}") from None
    relocate_files(content, os.path.abspath)
    file = folder / _WRITTEN / f"{name}.yaml"
    with replacing(file) as stream:
        yaml.safe_dump(content, stream, sort_keys=False, allow_unicode=True)
    return file


def _plain(value: Any) -> Any:
    for method in ("tolist", "to_dict", "model_dump", "__fspath__"):
        if hasattr(value, method):
            return getattr(value, method)()
    if isinstance(value, Mapping | range):
        return dict(value) if isinstance(value, Mapping) else list(value)
    raise TypeError(
        f"a study cannot hold a {type(value).__name__}; write a formula, or a class in a plugin"
    )


def _run(arguments: list[str], folder: Path, progress: bool) -> tuple[int, list[str]]:
    lines = []
    environment = os.environ | {"PYTHONIOENCODING": "utf-8", "PYTHONSAFEPATH": "1"}
    environment.pop("MPLBACKEND", None)  # the notebook's own
    with subprocess.Popen(
        [sys.executable, "-m", "resetting", "run", *arguments],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
    ) as run:
        try:
            for line in run.stdout or ():
                lines.append(line.rstrip("\n"))
                if progress and not line.startswith("error: "):
                    print(line, end="", flush=True)
        except KeyboardInterrupt:
            os.killpg(run.pid, signal.SIGINT)
            run.communicate()
            raise
    return run.returncode, lines

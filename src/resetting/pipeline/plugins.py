"""The user's own laws and motions, from Python files that are named on the command line."""

import os
import sys
import traceback
from collections.abc import Iterable, Iterator
from importlib import util
from pathlib import Path
from typing import Any

from resetting.errors import InputError
from resetting.pipeline.code import digest_of
from resetting.pipeline.home import PACKAGE

_loaded: dict[Path, str] = {}  # the name of each one's module
_opened: dict[str, set[Path]] = {}  # by each one's path
_WRITING = os.O_WRONLY | os.O_RDWR
_INSTALLED = (sys.prefix, sys.base_prefix, str(PACKAGE), "/proc/", "/sys/", "/dev/", "/etc/")


def load_plugins(paths: Iterable[str | Path]) -> None:
    """A later one can import an earlier one by its name."""
    for path in map(Path, paths):
        if path.resolve() not in _loaded:
            _load(path)


def _load(path: Path) -> None:
    if path.suffix != ".py" or not path.is_file():
        raise InputError(f"{path}: no such Python file; check the plugin's name and folder")
    name = path.stem
    if not name.isidentifier() or name in sys.modules or name in sys.stdlib_module_names:
        name = f"plugin_{len(_loaded)}"
    spec = util.spec_from_file_location(name, path)
    assert spec is not None
    sys.modules[name] = module = util.module_from_spec(spec)
    try:
        # Not by the loader, whose cached bytecode can outlive an edit within the same second.
        _watch(path)
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        problem = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        raise InputError(f"{path}, line {line}: {problem}; correct the plugin") from None
    _loaded[path.resolve()] = name


def _watch(path: Path) -> None:
    """Note each file that its code opens for reading, the user's own modules among them."""
    if not _opened:
        sys.addaudithook(_note_file)
    _opened[str(path)] = set()


def _note_file(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not isinstance(arguments[0], str | Path) or arguments[2] & _WRITING:
        return
    file = os.path.abspath(arguments[0])
    if not file.startswith(_INSTALLED):
        for frame, _ in traceback.walk_stack(sys._getframe()):
            if (found := _opened.get(frame.f_code.co_filename)) is not None:
                found.add(Path(util.source_from_cache(file) if file.endswith(".pyc") else file))


def plugins_behind(settings: Any, paths: list[Path]) -> dict[str, str]:
    """Those that define what the settings name, and all before them, each with its digest."""
    modules = {parent.__module__ for cls in _classes_in(settings) for parent in cls.__mro__}
    used = [index for index, path in enumerate(paths) if _loaded[path.resolve()] in modules]
    return {
        str(path): digest_of(path, _opened.get(str(path), ()))
        for path in paths[: max(used, default=-1) + 1]
    }


def _classes_in(settings: Any) -> Iterator[type]:
    from resetting.model import Law, Motion
    from resetting.model.positions import RandomPosition
    from resetting.validation import classes_by_name

    words = set(_words_in(settings))
    for base, tag in ((Law, "law"), (RandomPosition, "law"), (Motion, "kind")):
        yield from (cls for name, cls in classes_by_name(base, tag).items() if name in words)


def _words_in(settings: Any) -> Iterator[str]:
    if isinstance(settings, str):
        yield settings.strip().lower()
    elif isinstance(settings, dict | list | tuple):
        for each in settings.values() if isinstance(settings, dict) else settings:
            yield from _words_in(each)

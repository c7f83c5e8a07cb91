"""The user's own distributions and motions, from Python files named on the command line."""

import ast
import os
import sys
import traceback
from collections.abc import Iterable
from contextlib import suppress
from importlib import util
from pathlib import Path
from types import ModuleType
from typing import Any

from resetting.errors import InputError
from resetting.model import Law, Motion
from resetting.model.positions import RandomPosition
from resetting.pipeline.home import PACKAGE
from resetting.pipeline.provenance import digest, file_digest
from resetting.tables.files import as_json
from resetting.validation import classes_by_name

_loaded: dict[Path, str] = {}  # the name of each one's module
_opened: dict[str, set[str]] = {}  # the files that each one's code has read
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
    sys.modules[name] = module = ModuleType(name)
    module.__file__ = os.path.abspath(path)
    if not _opened:
        sys.addaudithook(_note_file)
    _opened[str(path)] = set()
    try:
        # Not by a loader, whose cached bytecode can outlive an edit within the same second.
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        frames = traceback.extract_tb(error.__traceback__)
        lines = [
            getattr(error, "lineno", 1),
            *(f.lineno for f in frames if f.filename == str(path)),
        ]
        problem = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        raise InputError(f"{path}, line {lines[-1]}: {problem}; correct the plugin") from None
    _loaded[path.resolve()] = name


def _note_file(event: str, arguments: Any) -> None:
    """Each file that a plugin's code opens for reading, the user's own modules among them."""
    if event != "open" or not isinstance(arguments[0], str | Path) or arguments[2] & _WRITING:
        return
    if not (file := os.path.abspath(arguments[0])).startswith(_INSTALLED):
        for frame, _ in traceback.walk_stack(sys._getframe()):
            found = _opened.get(frame.f_code.co_filename, set())
            found.add(util.source_from_cache(file) if file.endswith(".pyc") else file)


def digest_of(plugin: Path) -> str:
    """Of what it does, and of the files that it has read or that it names."""
    tree, files = ast.parse(plugin.read_bytes()), set(_opened.get(str(plugin), ()))
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            files |= {node.value, os.path.join(plugin.parent, node.value)}
        with suppress(TypeError):  # no docstring can stand here
            if ast.get_docstring(node) is not None:  # type: ignore[arg-type]
                del node.body[0]  # type: ignore[attr-defined]
    inputs = {Path(file).resolve() for file in files if os.path.isfile(file)} - {plugin.resolve()}
    return digest([ast.dump(tree), sorted(map(file_digest, inputs))])


def plugins_behind(settings: Any, paths: list[Path]) -> dict[str, str]:
    """Those that define what the settings name, and all before them, each with its digest."""
    words = {word.strip() for word in as_json(settings).lower().split('"')}
    modules = {
        parent.__module__
        for base, tag in ((Law, "law"), (RandomPosition, "law"), (Motion, "kind"))
        for name, cls in classes_by_name(base, tag).items()
        if name in words
        for parent in cls.__mro__
    }
    used = [count for count, path in enumerate(paths, 1) if _loaded[path.resolve()] in modules]
    return {str(path): digest_of(path) for path in paths[: max(used, default=0)]}

"""What a study can observe. Each module here that defines an `Observable` with a name adds one."""

import pkgutil
from importlib import import_module

from resetting.observables.base import Observable, Picture
from resetting.validation import descendants

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

# Of two classes with one name, a study names the later, whose `for_model` may give the other.
OBSERVABLES = {cls.name: cls for cls in descendants(Observable) if "name" in vars(cls)}
PICTURES = tuple(name for name, cls in OBSERVABLES.items() if issubclass(cls, Picture))

"""What the library raises and warns of."""


class InputError(ValueError):
    """Bad input. The message names the cause and the fix, and needs no traceback."""


class NoSteadyStateError(ValueError):
    """The model has no steady state. The message says why."""


class AccuracyWarning(UserWarning):
    """A result misses its stated accuracy, or means less than its name says."""


class DataWarning(UserWarning):
    """Measured times support a result only in part."""

"""What the library raises and warns of."""


class InputError(ValueError):
    """Bad input. The message names the cause and the fix, and needs no traceback.

    Examples
    --------
    >>> from resetting.model import Gamma
    >>> try:
    ...     Gamma(shape=-1, mean=1)
    ... except InputError as error:
    ...     print(error)
    shape: must be greater than 0, not -1
    """


class NoLimitError(InputError):
    """A limit, an optimum or a threshold does not exist. In a study, its row says why."""


class NoSteadyStateError(ValueError):
    """The model has no steady state. The message says why.

    Examples
    --------
    >>> from resetting import theory
    >>> from resetting.model import Diffusion, Exponential, Model
    >>> laws = {"reset": Exponential(rate=1), "refractory": Exponential(rate=2)}
    >>> model = Model(motion=Diffusion(D=1), **laws, target=1)
    >>> try:
    ...     theory.stationary_density(model, 0)
    ... except NoSteadyStateError as error:
    ...     print(error)
    no steady state: the target absorbs the particle; to go on, give at_target: reset
    """


class AccuracyWarning(UserWarning):
    """A result misses its stated accuracy, or means less than its name says.

    Examples
    --------
    To stop at one:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", AccuracyWarning)
    """


class DataWarning(UserWarning):
    """Measured times support a result only in part.

    Examples
    --------
    To stop at one:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DataWarning)
    """

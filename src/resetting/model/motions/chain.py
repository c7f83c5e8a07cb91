"""A Markov chain: a kinetic scheme, a lattice or a network."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    PlainSerializer,
    PrivateAttr,
    ValidationError,
    model_serializer,
    model_validator,
)

from resetting.errors import InputError
from resetting.model.boundaries import Boundaries
from resetting.model.motions.base import Motion
from resetting.model.network import Edge, Network
from resetting.model.states import name_of
from resetting.reading.text import version_of
from resetting.validation import (
    RATE,
    Flag,
    Positive,
    SettingError,
    Text,
    problem_at,
    setting_error,
)

if TYPE_CHECKING:
    from resetting.model.matrices import Matrix


def _is_a_mapping(given: Any) -> bool:
    """SciPy's dok matrices are dictionaries too."""
    return isinstance(given, Mapping) and not hasattr(given, "tocsr")


def _rates(given: Any) -> Any:
    """A mapping gets names and numbers. A matrix stays as it is."""
    if not _is_a_mapping(given):
        return given
    found: dict[str, dict[str, float]] = {}
    for origin, exits in given.items():
        if (name := name_of(origin)) in found:
            raise SettingError((name,), "is given twice; keep one")
        if not isinstance(exits or {}, Mapping):
            raise SettingError((name,), "must map each next state to its rate, as in {bound: 2}")
        found[name] = {}
        for destination, rate in (exits or {}).items():
            path = name, name_of(destination)
            if path[1] in found[name]:
                raise SettingError(path, "is given twice; keep one, with the sum of the rates")
            try:
                found[name][path[1]] = RATE.validate_python(rate)
            except ValidationError as error:
                raise SettingError(path, setting_error(error).problem) from None
    return found


class Chain(Motion):
    """A Markov chain. In its model, every place is the name of a state.

    Parameters
    ----------
    rates : mapping or matrix, optional
        ``{from: {to: rate}}``, a dense or SciPy sparse matrix, or a DataFrame with labels.
    file : str or Path, optional
        In place of `rates`, a table of from, to and a rate, which by default is 1, or a matrix.
    directed : bool
        If false, each edge also leads back. A file may say so itself.
    normalize : bool
        If true, the rates out of each state are scaled to add up to 1.
    states : sequence of str, optional
        The names of a matrix's rows, by default "0", "1" and so on.
    decimal : {"point", "comma"}, optional
        The file's decimal mark, where it is ambiguous.
    lag : float, optional
        For discrete time, how long a step takes. The rates are then the probabilities of one step.
    transposed : bool, optional
        Whether a matrix's columns are "from". By default its sums tell.
    repeats : {"add"}, optional
        The rates of an edge that a file lists several times are added up.

    Examples
    --------
    >>> from resetting import Model, theory
    >>> enzyme = Chain(rates={"free": {"bound": 2}, "bound": {"free": 1, "done": 1}})
    >>> model = Model(motion=enzyme, reset="none", x0="free", target="done")
    >>> print(f"{theory.mean_first_passage(model):.5g}")
    2
    """

    kind: Literal["chain"] = "chain"
    rates: Annotated[Any, BeforeValidator(_rates), PlainSerializer(lambda rates: rates)] = None
    file: Text | None = None
    directed: Flag = True
    normalize: Flag = False
    states: tuple[Annotated[str, BeforeValidator(name_of)], ...] | None = None
    decimal: Literal["point", "comma"] | None = None
    lag: Positive | None = None
    transposed: Flag | None = None
    repeats: Literal["add"] | None = None
    _network: Network = PrivateAttr()
    _description: str = PrivateAttr(default="")

    @model_serializer(mode="wrap")
    def _without_unset_keys(self, dump: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        """So that stored settings stay the same."""
        later = ("lag", "transposed", "repeats")
        return {k: v for k, v in dump(self).items() if k not in later or v is not None}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.rates is None) == (self.file is None):
            raise problem_at("rates", "give either rates, as in {free: {bound: 2}}, or a file")
        options = _Options(*(getattr(self, key) for key in _Options._fields))
        try:
            if self.file is not None:
                self._network, self._description = _read(
                    self.file, options, version_of(Path(self.file))
                )
            elif _is_a_mapping(self.rates):
                self._network = _of_edges(self._edges(), options)
            else:
                from resetting.model.matrices import matrix_from

                self._network, _ = _of_matrix(matrix_from(self.rates), options, is_file=False)
        except SettingError as error:
            raise problem_at(str(error.path[0]), error.problem) from None
        except InputError as error:
            raise problem_at("file" if self.file else "rates", str(error)) from None
        return self

    def _edges(self) -> Iterator[Edge]:
        for origin, exits in self.rates.items():
            if origin not in exits:  # so that a state with no way in or out is known too
                yield Edge(origin, origin, 0.0)
        for origin, exits in self.rates.items():
            yield from (Edge(origin, destination, rate) for destination, rate in exits.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Chain) and (self.network, self.lag) == (other.network, other.lag)

    def __hash__(self) -> int:
        return hash(self.network)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        yield ("rates", self.rates) if self.file is None else ("file", self.file)

    @property
    def network(self) -> Network:
        return self._network

    @property
    def step_time(self) -> float | None:
        return self.lag

    @property
    def state_numbers(self) -> Mapping[str, int]:
        return self.network.numbers

    @property
    def names(self) -> tuple[str, ...]:
        """The states, in the order by which `simulate.positions` numbers them."""
        return self.network.names

    def search_time(self, start: Any, boundaries: Boundaries) -> float:
        rates = self.network.exit_rates
        return (self.lag or 1) * (float(1 / np.median(rates[rates > 0])) if rates.any() else 1.0)

    def identity(self) -> Any:
        return {"chain": self.network.digest} | ({"lag": self.lag} if self.lag else {})

    def data_files(self) -> list[Path]:
        return [Path(self.file)] if self.file else []

    def data_digest(self) -> str:
        return self.network.digest if self.file else ""

    def data_report(self) -> str:
        counts = f"{len(self.names):,} states and {self.network.rates.nnz:,} transitions"
        return f"read {counts} from {self.file}: {self._description}" if self.file else ""


class _Options(NamedTuple):
    directed: bool
    normalize: bool
    states: tuple[str, ...] | None
    decimal: str | None
    lag: float | None
    transposed: bool | None
    repeats: str | None


def _of_edges(edges: Iterable[Edge], options: _Options) -> Network:
    """With a lag, what the edges out of a state leave of 1 is the probability of staying."""
    for key in (key for key in ("states", "transposed") if getattr(options, key) is not None):
        raise SettingError((key,), "is only for a matrix; remove it")
    network = Network.of_edges(edges, options.directed, options.normalize, bool(options.repeats))
    if options.lag and network.exit_rates.max() > 1 + 1e-9:
        state = int(network.exit_rates.argmax())
        raise InputError(
            f"the probabilities out of '{network.names[state]}' add up to "
            f"{network.exit_rates[state]:g}; keep them to 1, or give normalize: true"
        )
    return network


def _of_matrix(matrix: "Matrix", options: _Options, is_file: bool) -> tuple[Network, str]:
    from resetting.model.matrices import oriented

    if not options.directed:
        raise SettingError(("directed",), "cannot go with a matrix; make that symmetric")
    is_stepping = options.lag is not None
    found = oriented(matrix, options.transposed, is_stepping, options.normalize, is_file)
    # Printed probabilities add up to 1 only within their rounding.
    scales = options.normalize or is_stepping
    return Network.of_matrix(
        found.entries, options.states or found.names, scales
    ), found.description


@lru_cache(maxsize=8)
def _read(file: str, options: _Options, version: tuple[object, ...]) -> tuple[Network, str]:
    """With what was read, in words. `version` only keys the cache."""
    from resetting.model.matrices import Matrix, matrix_from
    from resetting.reading.chain_file import read_chain

    is_matrix = options.transposed is not None or options.states is not None
    found = read_chain(Path(file), options.decimal, is_matrix)
    try:
        if found.matrix is None:
            options = options._replace(directed=options.directed and not found.is_undirected)
            return _of_edges(map(Edge._make, found.edges), options), found.description
        matrix = Matrix(matrix_from(found.matrix).entries, found.names, found.description)
        return _of_matrix(matrix, options, is_file=True)
    except SettingError:
        raise
    except InputError as error:
        raise InputError(f"{file}, {error}") from None

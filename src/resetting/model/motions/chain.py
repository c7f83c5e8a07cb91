"""A Markov chain in continuous time: a kinetic scheme, a lattice or a network."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    PlainSerializer,
    PrivateAttr,
    ValidationError,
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
    SettingError,
    Text,
    problem_at,
    setting_error,
)


def _rates(given: Any) -> Any:
    """A mapping gets names and numbers. A matrix stays as it is."""
    if not isinstance(given, Mapping):
        return given
    found: dict[str, dict[str, float]] = {}
    for origin, ways in given.items():
        if (name := name_of(origin)) in found:
            raise SettingError((name,), "is given twice; keep one")
        if not isinstance(ways or {}, Mapping):
            raise SettingError((name,), "must map each next state to its rate, as in {bound: 2}")
        found[name] = {}
        for destination, rate in (ways or {}).items():
            path = name, name_of(destination)
            if path[1] in found[name]:
                raise SettingError(path, "is given twice; keep one, with the sum of the rates")
            try:
                found[name][path[1]] = RATE.validate_python(rate)
            except ValidationError as error:
                raise SettingError(path, setting_error(error).problem) from None
    return found


class Chain(Motion):
    """A Markov chain in continuous time. In its model, every place is the name of a state.

    Parameters
    ----------
    rates : mapping or matrix, optional
        ``{from: {to: rate}}``, or a dense or SciPy sparse matrix with rates from row to column.
    file : str or Path, optional
        In place of `rates`, a table of from, to and a rate, which by default is 1.
    directed : bool
        If false, each edge also leads back.
    normalize : bool
        If true, the rates out of each state are scaled to add up to 1.
    states : sequence of str, optional
        The names of a matrix's rows, by default "0", "1" and so on.
    decimal : {"point", "comma"}, optional
        The file's decimal mark, where it is ambiguous.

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
    _network: Network = PrivateAttr()

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.rates is None) == (self.file is None):
            raise problem_at("rates", "give either rates, as in {free: {bound: 2}}, or a file")
        is_matrix = self.file is None and not isinstance(self.rates, Mapping)
        if self.states and not is_matrix:
            raise problem_at("states", "only names the rows of a matrix; remove it")
        if is_matrix and not self.directed:
            raise problem_at("directed", "cannot go with a matrix; make that symmetric")
        try:
            if self.file is not None:
                options = self.directed, self.normalize, self.decimal
                self._network = _read(self.file, *options, version_of(Path(self.file)))
            elif is_matrix:
                self._network = Network.of_matrix(self.rates, self.states, self.normalize)
            else:
                self._network = Network.of_edges(self._edges(), self.directed, self.normalize)
        except InputError as error:
            raise problem_at("file" if self.file else "rates", str(error)) from None
        return self

    def _edges(self) -> Iterator[Edge]:
        for origin, ways in self.rates.items():
            if origin not in ways:  # so that a state with no way in or out is known too
                yield Edge(origin, origin, 0.0)
        for origin, ways in self.rates.items():
            yield from (Edge(origin, destination, rate) for destination, rate in ways.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Chain) and self.network == other.network

    def __hash__(self) -> int:
        return hash(self.network)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        yield ("rates", self.rates) if self.file is None else ("file", self.file)

    @property
    def network(self) -> Network:
        return self._network

    @property
    def state_numbers(self) -> Mapping[str, int]:
        return self.network.numbers

    @property
    def names(self) -> tuple[str, ...]:
        """The states, in the order by which `simulate.positions` numbers them."""
        return self.network.names

    def search_time(self, start: Any, boundaries: Boundaries) -> float:
        rates = self.network.exit_rates
        return float(1 / np.median(rates[rates > 0])) if rates.any() else 1.0

    def identity(self) -> Any:
        return {"chain": self.network.digest}

    def data_files(self) -> list[Path]:
        return [Path(self.file)] if self.file else []

    def data_digest(self) -> str:
        return self.network.digest if self.file else ""

    def data_report(self) -> str:
        counts = f"{len(self.names):,} states and {self.network.rates.nnz:,} transitions"
        return f"read {counts} from {self.file}" if self.file else ""


@lru_cache(maxsize=8)
def _read(
    file: str, directed: bool, normalize: bool, decimal: str | None, version: tuple[object, ...]
) -> Network:
    """`version` only keys the cache."""
    from resetting.reading.edges_file import read_edges

    edges = read_edges(Path(file), decimal)
    try:
        return Network.of_edges(map(Edge._make, edges), directed, normalize)
    except InputError as error:
        raise InputError(f"{file}, {error}") from None

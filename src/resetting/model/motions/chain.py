"""A Markov chain: a kinetic scheme, a lattice or a network."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    PlainSerializer,
    model_validator,
)

from resetting.errors import InputError
from resetting.model.boundaries import Boundaries
from resetting.model.matrices import matrix_from, oriented
from resetting.model.motions.base import Motion
from resetting.model.network import Edge, Network, network_of_edges, network_of_matrix
from resetting.model.part import OPTIONAL, Conflict, DecimalMark
from resetting.model.states import by_state, name_of
from resetting.reading.text import version_of
from resetting.validation import (
    RATE,
    Flag,
    Positive,
    Text,
    blaming,
    prefixed,
    problem_at,
)


def _is_a_mapping(given: Any) -> bool:
    """SciPy's dok matrices are dictionaries too."""
    return isinstance(given, Mapping) and not hasattr(given, "tocsr")


def _rates(given: Any) -> Any:
    """A mapping gets names and numbers. A matrix stays as it is."""
    return by_state(given, name_of, _exits) if _is_a_mapping(given) else given


def _exits(given: Any) -> dict[str, float]:
    if not isinstance(given or {}, Mapping):
        raise ValueError("must map each next state to its rate, as in {bound: 2}")
    return by_state(given or {}, name_of, RATE.validate_python)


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
        Whether a matrix's columns are "from". By default its sums tell. Either value says that the
        file is a matrix.
    repeats : {"add"}, optional
        The rates of an edge that a file lists several times are added up.
    edges : bool, optional
        If true, the file is a table of edges, though it has the shape of a matrix.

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
    decimal: DecimalMark = None
    lag: Positive | None = OPTIONAL
    transposed: Flag | None = OPTIONAL
    repeats: Literal["add"] | None = OPTIONAL
    edges: Flag | None = OPTIONAL
    _network: Network
    _description: str = ""
    _conflicts = (
        Conflict(
            "rates",
            lambda chain: (chain.rates is None) == (chain.file is None),
            "give either rates, as in {{free: {{bound: 2}}}}, or a file",
        ),
    )

    @model_validator(mode="after")
    def _with_network(self) -> Self:
        with blaming("file" if self.file else "rates"):
            if self.file is not None:
                self._network, self._description = _read(tuple(self), version_of(Path(self.file)))
            elif _is_a_mapping(self.rates):
                self._network = self._of_edges(self._edges(), self.directed)
            else:
                self._network, _ = self._of_matrix(*matrix_from(self.rates))
        return self

    def _of_edges(self, edges: Iterable[Edge], directed: bool) -> Network:
        """With a lag, what the edges out of a state leave of 1 is the probability of staying."""
        for key in ("states", "transposed"):
            if getattr(self, key) is not None:
                raise problem_at(key, "is only for a matrix; remove it")
        network = network_of_edges(list(edges), directed, self.normalize, bool(self.repeats))
        if self.lag and (most := network.exit_rates.max()) > 1 + 1e-9:
            raise InputError(
                f"the probabilities out of '{network.names[network.exit_rates.argmax()]}' add up "
                f"to {most:g}; keep them to 1, or give normalize: true"
            )
        return network

    def _of_matrix(self, entries: Any, names: Any) -> tuple[Network, str]:
        if not self.directed:
            raise problem_at("directed", "cannot go with a matrix; make that symmetric")
        steps = bool(self.lag)
        entries, way = oriented(entries, self.transposed, steps, self.normalize, bool(self.file))
        # Printed probabilities add up to 1 only within their rounding.
        return network_of_matrix(entries, self.states or names, self.normalize or steps), way

    @property
    def network(self) -> Network:
        return self._network

    def _edges(self) -> Iterator[Edge]:
        for origin, exits in self.rates.items():
            if origin not in exits:  # so that a state with no way in or out is known too
                yield Edge(origin, origin, 0.0)
        for origin, exits in self.rates.items():
            yield from (Edge(origin, destination, rate) for destination, rate in exits.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Chain) and self.identity() == other.identity()

    def __hash__(self) -> int:
        return hash(self.network.digest)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        yield ("rates", self.rates) if self.file is None else ("file", self.file)

    @property
    def step_time(self) -> float | None:
        return self.lag

    @property
    def state_numbers(self) -> Mapping[str, int]:
        return self._network.numbers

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


@lru_cache(maxsize=8)
def _read(keys: tuple[Any, ...], version: object) -> tuple[Network, str]:
    """Of a chain with a file, and what was read, in words. `version` only keys the cache."""
    from resetting.reading.chain_file import read_chain

    chain: Any = Chain.model_construct(**dict(keys))
    found = read_chain(chain)
    with prefixed(f"{chain.file}, "):
        if found.matrix is None:
            directed = chain.directed and not found.is_undirected
            return chain._of_edges(map(Edge._make, found.edges), directed), found.description
        network, way = chain._of_matrix(matrix_from(found.matrix)[0], found.names)
    return network, found.description + way

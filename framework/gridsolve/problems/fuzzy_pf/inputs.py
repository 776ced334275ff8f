"""The fuzzy powers of a study, one a row, tied to the rows of its network."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from gridsolve.columns import Bools, Columns, Complexes, Floats, Ints, Texts
from gridsolve.errors import InputError, blamed_on
from gridsolve.fuzzy import FuzzyNumber
from gridsolve.network import Network
from gridsolve.numerics import Schedule
from gridsolve.problems.fuzzy_pf.keys import FuzzyGenerator, FuzzyLoad, Spread

# The network's column that each kind of input sets, and what 1 more of it injects.
_INJECTIONS = {"load_mw": -1, "load_mvar": -1j, "p_mw": 1, "q_mvar": 1j}


@attrs.frozen(eq=False, kw_only=True)
class Inputs:
    """Input k sets `row[k]` of the network's `column[k]` to a value of `value[k]`.

    The columns are the buses' `load_mw` and `load_mvar`, and the generators' `p_mw` and `q_mvar`.
    `unused` names the powers that the study states for elements out of service.
    """

    network: Network
    column: Texts
    row: Ints
    value: FuzzyNumber
    unused: tuple[str, ...]

    @classmethod
    def of(
        cls,
        schedule: Schedule,
        all_loads: Spread | None,
        all_generators: Spread | None,
        loads: Sequence[FuzzyLoad],
        generators: Sequence[FuzzyGenerator],
    ) -> "Inputs":
        """What is stated of one element overrides the rule for all. Dead elements are left out."""
        grid, network = schedule.grid, schedule.grid.network
        balances, regulates = (
            grid.generator_column(grid.split_sources(mask)[0]) != 0
            for mask in (schedule.share, 1.0 * schedule.regulated[grid.source_bus])
        )
        live, running = network.topology.live_bus, network.topology.live_generator
        masks = live, live, running & ~balances, running & ~regulates
        given = dict(zip(_INJECTIONS, masks, strict=True))
        rules = all_loads, all_loads, all_generators, all_generators
        corners = {}
        for column, rule in zip(_INJECTIONS, rules, strict=True):
            base = _base(network, column)
            ruled = rule.around(base).corners if rule else np.nan
            corners[column] = np.where(np.repeat(base[:, None] != 0, 4, axis=1), ruled, np.nan)

        owners: dict[tuple[str, int], str] = {}
        for key, column, row, value in _statements(network, loads, generators):
            with blamed_on(f"key '{key}'"):
                if (owner := owners.setdefault((column, row), key)) != key:
                    raise InputError(f"{_label(network, column, row)} is set by '{owner}' too")
                _require_given(network, column, row, balances, regulates)
            base = _base(network, column)[row]
            corners[column][row] = (
                value.around(base) if isinstance(value, Spread) else value
            ).corners

        stacked = np.concatenate(list(corners.values()))
        kept = np.concatenate(masks) & ~np.isnan(stacked[:, 0])
        sizes = [len(mask) for mask in masks]
        return cls(
            network=network,
            column=np.repeat(list(_INJECTIONS), sizes)[kept],
            row=np.concatenate([np.arange(size) for size in sizes])[kept],
            value=FuzzyNumber(stacked[kept]),
            unused=tuple(_label(network, c, row) for c, row in owners if not given[c][row]),
        )

    def __len__(self) -> int:
        return len(self.row)

    @property
    def is_load(self) -> Bools:
        return np.strings.startswith(self.column, "load")

    @property
    def injection(self) -> Complexes:
        """What one more MW or Mvar of each input injects: ±1 or ±j."""
        return np.select([self.column == name for name in _INJECTIONS], list(_INJECTIONS.values()))

    @property
    def bus(self) -> Ints:
        """The row of each input's bus."""
        rows, of_units = self.row.copy(), ~self.is_load
        rows[of_units] = self.network.topology.generator_bus[rows[of_units]]
        return rows

    def label(self, index: int) -> str:
        return _label(self.network, self.column[index], self.row[index])

    def names(self) -> Texts:
        """As in a table of scenarios: "bus.7.load_mw", or "generator.2.p_mw" counting from 1."""
        numbers = np.where(self.is_load, self.network.buses.id[self.bus], self.row + 1)
        tables = np.where(self.is_load, "bus.", "generator.")
        return np.asarray(tables + numbers.astype(str) + "." + self.column)

    def table(self) -> Columns:
        return {"name": self.names(), "value": self.value.corners}

    def applied(self, values: Floats) -> Network:
        """The network with one crisp value for each input."""
        network, changed = self.network, {}
        for column in _INJECTIONS:
            changed[column], own = _base(network, column).copy(), self.column == column
            changed[column][self.row[own]] = values[own]
        load_mw, load_mvar, p_mw, q_mvar = changed.values()
        return attrs.evolve(
            network,
            buses=attrs.evolve(network.buses, load_mw=load_mw, load_mvar=load_mvar),
            generators=attrs.evolve(network.generators, p_mw=p_mw, q_mvar=q_mvar),
        )


def _elements(network: Network, column: str) -> Any:
    return network.buses if column.startswith("load") else network.generators


def _base(network: Network, column: str) -> Floats:
    return np.asarray(getattr(_elements(network, column), column))


def _label(network: Network, column: str, row: int) -> str:
    return f"{column} of {_elements(network, column).label(row)}"


def _statements(
    network: Network, loads: Sequence[FuzzyLoad], generators: Sequence[FuzzyGenerator]
) -> Iterator[tuple[str, str, int, FuzzyNumber | Spread]]:
    """The key, the column, the row and the value of each power that is stated on its own."""
    groups: list[tuple[str, Sequence[FuzzyLoad | FuzzyGenerator], tuple[str, str]]] = [
        ("fuzzy_load", loads, ("load_mw", "load_mvar")),
        ("fuzzy_generator", generators, ("p_mw", "q_mvar")),
    ]
    for name, entries, columns in groups:
        for position, entry in enumerate(entries):
            key = f"{name}.{position}"
            with blamed_on(f"key '{key}'"):
                row = entry.row(network)
            for column, value in zip(columns, (entry.p_mw, entry.q_mvar), strict=True):
                if value is not None:
                    yield key, column, row, value


def _require_given(
    network: Network, column: str, row: int, balances: Bools, regulates: Bools
) -> None:
    if column == "p_mw" and balances[row]:
        cause = "covers the imbalance, so its p_mw is a result and cannot be given"
    elif column == "q_mvar" and regulates[row]:
        cause = "holds its bus's voltage, so its q_mvar is a result; make that bus PQ to give it"
    else:
        return
    raise InputError(f"{network.generators.label(row)} {cause}")

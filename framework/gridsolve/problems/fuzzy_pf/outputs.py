"""Every result of a power flow, laid end to end in one vector."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from gridsolve._core.check import Assessment
from gridsolve.columns import Floats, Ints, Tables, Texts
from gridsolve.errors import InputError, suggestion
from gridsolve.network import Network
from gridsolve.numerics import Schedule

# The columns that fix an operating point. All other outputs follow from them.
_POINT = (
    "bus.vm_pu",
    "bus.va_deg",
    "generator.p_mw",
    "generator.q_mvar",
    "dc_line.p_from_mw",
    "dc_line.q_from_mvar",
    "dc_line.q_to_mvar",
)
_COLUMNS = (
    *_POINT,
    "branch.p_from_mw",
    "branch.q_from_mvar",
    "branch.p_to_mw",
    "branch.q_to_mvar",
    "branch.loss_mw",
    "branch.loading_from_percent",
    "branch.loading_to_percent",
    "generation_mw",
    "slack_mw",
    "losses_mw",
)


@attrs.frozen(eq=False)
class Outputs:
    """Where each column, such as "bus.vm_pu", and each total lies in the vector of outputs."""

    network: Network

    @functools.cached_property
    def _numbers(self) -> dict[str, Ints]:
        """What the rows of each table are called: buses by id, the others counting from 1."""
        network = self.network
        counted = {
            "generator": network.generators,
            "branch": network.branches,
            "dc_line": network.dc_lines,
        }
        numbers = {name: np.arange(len(table)) + 1 for name, table in counted.items()}
        return {"": np.zeros(1, int), "bus": network.buses.id, **numbers}

    @functools.cached_property
    def slices(self) -> dict[str, slice]:
        sizes = [len(self._numbers[name.rpartition(".")[0]]) for name in _COLUMNS]
        ends = np.cumsum(sizes).tolist()
        return {
            name: slice(end - size, end)
            for name, size, end in zip(_COLUMNS, sizes, ends, strict=True)
        }

    def __len__(self) -> int:
        return int(self.slices[_COLUMNS[-1]].stop)

    @functools.cached_property
    def per_unit(self) -> Floats:
        """The size of 1 pu of each output."""
        sizes = {"pu": 1.0, "deg": np.degrees(1), "percent": 100.0}
        each = [sizes.get(name.rpartition("_")[2], self.network.base_mva) for name in _COLUMNS]
        return np.repeat(each, [place.stop - place.start for place in self.slices.values()])

    @functools.cached_property
    def names(self) -> Texts:
        """Each output's own name: "bus.7.vm_pu", "branch.3.loss_mw" or "losses_mw"."""
        parts = (name.rpartition(".") for name in _COLUMNS)
        return np.concatenate(
            [
                f"{table}." + self._numbers[table].astype(str) + f".{column}" if table else [column]
                for table, _, column in parts
            ]
        )

    def find(self, names: Iterable[str]) -> Ints:
        """The outputs with these names. A whole column, such as "bus.vm_pu", gives all its rows."""
        places: dict[str, Any] = {name: [k] for k, name in enumerate(self.names.tolist())}
        places |= {name: range(place.start, place.stop) for name, place in self.slices.items()}
        try:
            return np.array([output for name in names for output in places[name]], dtype=int)
        except KeyError as error:
            (name,) = error.args
            raise InputError(
                f"there is no output {name!r}{suggestion(str(name), places)}"
            ) from None

    def of_flow(self, flow: Assessment, schedule: Schedule) -> Floats:
        """The vector of a crisp power flow."""
        lines, rating = flow.tables["branch"], self.network.branches.rate_mva
        branch = {**lines, "loss_mw": lines["p_from_mw"] + lines["p_to_mw"]}
        for end in ("from", "to"):
            size = np.hypot(lines[f"p_{end}_mw"], np.nan_to_num(lines[f"q_{end}_mvar"]))
            branch[f"loading_{end}_percent"] = np.where(
                rating < np.inf, 100 * size / rating, np.nan
            )
        sharing = schedule.grid.generator_rows[schedule.grid.split_sources(schedule.share)[0] != 0]
        slack = flow.tables["generator"]["p_mw"][sharing].sum()
        return self.pack({**flow.tables, "branch": branch}, {**flow.summary, "slack_mw": slack})

    def pack(
        self, tables: Tables, summary: Mapping[str, Any], *shape: int, prefix: str = ""
    ) -> Floats:
        """The vector, with `shape` numbers an output. What the result lacks is NaN."""
        vector = np.full((len(self), *shape), np.nan)
        for name, place in self.slices.items():
            table, _, column = name.rpartition(".")
            values = (tables.get(table, {}) if table else summary).get(prefix + column)
            if values is not None and place.stop > place.start:
                vector[place] = numbers(values, vector[place].shape if table else shape, name)
        return vector

    def unpack(
        self, vector: Floats, prefix: str = ""
    ) -> tuple[dict[str, dict[str, Any]], dict[str, Any]]:
        """The tables and the summary that `pack` reads."""
        tables: dict[str, dict[str, Any]] = {}
        summary = {}
        for name, place in self.slices.items():
            table, _, column = name.rpartition(".")
            if not table:
                (total,) = vector[place]
                summary[prefix + column] = None if np.isnan(total).all() else total
            elif place.stop > place.start or table != "dc_line":
                tables.setdefault(table, {})[prefix + column] = vector[place]
        return tables, summary

    @property
    def point_columns(self) -> dict[str, slice]:
        """The places of the columns that fix a point, by their names in the table `witness`."""
        places = {name.replace(".", "_"): self.slices[name] for name in _POINT}
        return {name: place for name, place in places.items() if place.stop > place.start}


def numbers(values: Any, shape: tuple[int, ...], name: str) -> Floats:
    """Part of a solution as an array. One of another shape is an InputError."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"the solution's {name} is not numeric") from None
    if array.shape != shape:
        raise InputError(f"the solution's {name} has the shape {array.shape}, not {shape}")
    return array

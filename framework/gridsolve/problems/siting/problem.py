"""The question of where to build a unit, and the check of an answer to it."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from gridsolve._core.answer import Answer
from gridsolve._core.check import Assessment, Violation, point_column
from gridsolve.columns import Floats, Ints, Tables
from gridsolve.errors import InputError, suggestion
from gridsolve.network import BusType, name_buses
from gridsolve.problems.opf import Opf
from gridsolve.problems.siting.unit import NewUnit

_BASE = "base_"
_POINT = {
    "bus": ("id", "vm_pu", "va_deg"),
    "generator": ("bus", "p_mw", "q_mvar"),
    "branch": ("tap",),
    "dc_line": ("p_from_mw", "q_from_mvar", "q_to_mvar"),
}


@attrs.frozen(kw_only=True)
class Siting(Opf):
    """The bus among the `candidates` at which `unit` lowers the objective of an OPF the most.

    Without `redispatch`, all units but those at a slack bus keep the active output that they
    have in the base OPF. That is the default for least losses, and only there.
    """

    kind: ClassVar[str] = "siting"
    screen: ClassVar[Mapping[str, Sequence[str]]] = {
        "relaxation": Opf.screen["relaxation"],
        "candidates": (
            "bus",
            "generator",
            "multiplier",
            "predicted_gain",
            "confirmed_gain",
            "unit_mw",
            "unit_mvar",
            "status",
        ),
        "binding": Opf.screen["binding"],
    }

    unit: NewUnit
    candidates: tuple[int, ...] | None = None
    redispatch: bool | None = None

    @classmethod
    def from_study(cls, data: object, settings: Mapping[str, Any]) -> Self:
        if "unit" not in settings:
            raise InputError("siting needs a unit: give at least the key 'unit.p_max_mw'")
        problem = super().from_study(data, settings)
        if problem.unit.wind is None or settings.get("point_masses") is None:
            return problem
        farm = attrs.evolve(problem.unit.wind, point_masses=settings["point_masses"])
        return attrs.evolve(problem, unit=attrs.evolve(problem.unit, wind=farm))

    def _mistakes(self) -> Iterator[str]:
        yield from super()._mistakes()
        network, known = self.network, self.network.generators.emission
        for name in self.unit.emission:
            if name not in known:
                yield f"key 'unit.emission': no other unit emits '{name}'{suggestion(name, known)}"
        if self.candidates is None:
            return
        wanted = np.array(self.candidates)
        if wanted.size == 0:
            yield "key 'candidates' lists no bus"
        elif (unknown := np.setdiff1d(wanted, network.buses.id)).size:
            yield f"key 'candidates': the network has no {name_buses(unknown)}"
        elif (unfit := np.setdiff1d(wanted, self.sites[0])).size:
            lack = "unit in service to replace" if self.unit.replace else "supply"
            yield f"key 'candidates': there is no {lack} at {name_buses(unfit)}"

    @functools.cached_property
    def sites(self) -> tuple[Ints, Ints]:
        """The bus of each site, and the row of the generator table that the unit has there."""
        network, topology = self.network, self.network.topology
        if self.unit.replace:
            row = np.flatnonzero(topology.live_generator)
            bus = network.generators.bus[row]
        else:
            bus = network.buses.id[topology.live_bus]
            row = np.full(len(bus), len(network.generators))
        wanted = np.isin(bus, self.candidates or bus)
        return bus[wanted], row[wanted]

    @functools.cached_property
    def base(self) -> Opf:
        """The OPF without the unit."""
        return Opf(**{name: getattr(self, name) for name in attrs.fields_dict(Opf)})

    def after_base(self, base_tables: Tables) -> Opf:
        """The base OPF with what its solution fixes from then on."""
        if self.redispatch or (self.redispatch is None and self.objective != "losses"):
            return self.base
        units, topology = self.network.generators, self.network.topology
        p, q = (point_column(base_tables, "generator", c, len(units)) for c in ("p_mw", "q_mvar"))
        held = topology.live_generator & ~topology.reference[topology.generator_bus]
        # A dispatchable load's reactive power follows from its active power.
        tied = held & np.isfinite(units.load_q_per_p)
        units = units.with_values(held, p_min_mw=p[held], p_max_mw=p[held])
        units = units.with_values(tied, q_min_mvar=q[tied], q_max_mvar=q[tied])
        return attrs.evolve(self.base, network=attrs.evolve(self.network, generators=units))

    def with_unit(self, site: int, base_tables: Tables) -> Opf:
        """The OPF with the unit at one of the `sites`."""
        problem, buses = self.after_base(base_tables), self.network.buses
        units = self.unit.placed(problem.network.generators, *(each[site] for each in self.sites))
        # The unit must not become a further reference, whose angle would be held.
        spare = np.where(buses.type == BusType.SLACK, BusType.PV, buses.type)
        types = np.where(self.network.topology.reference, BusType.SLACK, spare)
        network = attrs.evolve(
            problem.network, generators=units, buses=attrs.evolve(buses, type=types)
        )
        return attrs.evolve(problem, network=network)

    def point(self, site: int, base_tables: Tables, tables: Tables) -> Tables:
        """The tables of an answer, from those of the base OPF and of the OPF with the unit."""
        bus, row = (each[[site]] for each in self.sites)
        kept = {
            _BASE + name: {c: base_tables[name][c] for c in columns}
            for name, columns in _POINT.items()
            if set(columns) <= set(base_tables.get(name, ()))
        }
        return {**tables, **kept, "site": {"bus": bus, "generator": row + 1}}

    def assess(self, answer: Answer) -> Assessment | None:
        """Both operating points are checked. That no other site is better is the solver's claim."""
        tables = answer.tables
        if "bus" not in tables:
            return None
        bus, number = (point_column(tables, "site", c, 1)[0] for c in ("bus", "generator"))
        matches = np.flatnonzero((self.sites[0] == bus) & (self.sites[1] == number - 1))
        if matches.size == 0:
            raise InputError(f"generator {number:g} at bus {bus:g} is not a candidate site")
        base_tables = {name: tables[_BASE + name] for name in _POINT if _BASE + name in tables}
        after = self.with_unit(int(matches[0]), base_tables).assess(answer)
        before = self.base.assess(Answer(tables=base_tables))
        if not before or not after or before.objective is None or after.objective is None:
            raise InputError("the solution lacks the base OPF's point, as the table base_bus")
        gain, row = before.objective - after.objective, int(number) - 1
        summary = {
            "best_bus": int(bus),
            **({"replaced_generator": row + 1} if self.unit.replace else {}),
            "gain": gain,
            "unit_mw": after.tables["generator"]["p_mw"][row],
            "unit_mvar": after.tables["generator"]["q_mvar"][row],
            "base_objective": before.objective,
            **{_BASE + k: before.summary[k] for k in ("cost", "losses_mw") if k in before.summary},
        }
        violations = [
            *after.violations,
            *(attrs.evolve(found, name=_BASE + found.name) for found in before.violations),
            Violation("ranking", _gain_passed_over(tables, gain) / max(abs(before.objective), 1)),
        ]
        return attrs.evolve(after, violations=violations, summary=summary | dict(after.summary))


def _gain_passed_over(tables: Tables, gain: float) -> float:
    """How far the best gain in the ranked table is from that of the site."""
    if "candidates" not in tables:
        return 0.0
    rows = len(next(iter(tables["candidates"].values()), ()))
    gains: Floats = point_column(tables, "candidates", "confirmed_gain", rows)
    return abs(float(np.fmax.reduce(gains, initial=-np.inf)) - gain)

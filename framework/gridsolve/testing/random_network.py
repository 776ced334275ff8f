"""A random network that is feasible because its limits are drawn around an operating point."""

import attrs
import numpy as np
from numpy.random import Generator

from gridsolve.columns import Complexes, Floats, Ints
from gridsolve.curves import Costs
from gridsolve.network import Branches, Buses, BusType, Generators, Network
from gridsolve.problems.ac_state import AcState

_BASE_MVA = 100.0
# Impedances shrink until no voltage moves further than this from the slack's, to first order.
_LARGEST_DROP_PU = 0.12
_SWEEPS = 30


@attrs.frozen(kw_only=True)
class Features:
    """What a network has beyond lines, loads and one unit on each generator bus."""

    transformers: bool
    shunts: bool
    shared_buses: bool
    outages: bool
    branch_limits: bool


def random_network(rng: Generator, count: int, features: Features) -> Network:
    """Its buses and generators hold the operating point. The first row of each is the slack."""
    network = _sketch(rng, count, features)
    network = _at_operating_point(network, rng.uniform(1.0, 1.04))
    network = _with_limits(rng, network, features.branch_limits)
    return _with_outages(rng, network) if features.outages else network


def quadratic_costs(rng: Generator, count: int) -> Costs:
    """Strictly convex, so that the cheapest dispatch is unique."""
    return Costs(polynomial=rng.uniform([0, 10, 0.01], [200, 40, 0.1], (count, 3)))


def _sometimes(rng: Generator, values: Floats, otherwise: float, share: float = 0.4) -> Floats:
    return np.where(rng.random(len(values)) < share, values, otherwise)


def _sketch(rng: Generator, count: int, features: Features) -> Network:
    ids = rng.choice(np.arange(1, 50 * count), count, replace=False)
    at = np.flatnonzero((rng.random(count) < 0.4) | (np.arange(count) == 0))
    if features.shared_buses:
        at = np.append(at, rng.choice(at, 2))
    types = np.where(np.isin(np.arange(count), at), BusType.PV, BusType.PQ)
    types[0] = BusType.SLACK
    load = _sometimes(rng, rng.uniform(5, 50, count), 0.0, 0.8)
    load[-1] = rng.uniform(20, 50)
    buses = Buses(
        id=ids,
        type=types,
        load_mw=load,
        load_mvar=load * rng.uniform(-0.1, 0.4, count),
        shunt_mw=_sometimes(rng, rng.uniform(0, 2, count), 0.0) * features.shunts,
        shunt_mvar=_sometimes(rng, rng.uniform(-5, 10, count), 0.0) * features.shunts,
    )
    share = rng.uniform(0.5, 1.5, len(at))
    share /= share.sum()
    units = Generators(
        bus=ids[at],
        p_mw=share * load.sum(),
        q_mvar=share * (buses.load_mvar - buses.shunt_mvar).sum(),
        cost=quadratic_costs(rng, len(at)),
    )
    lines = _branches(rng, ids, features.transformers)
    return Network(buses=buses, generators=units, branches=lines, name="random")


def _branches(rng: Generator, ids: Ints, transformers: bool) -> Branches:
    """A spanning tree, then branches that close loops or run in parallel."""
    later = np.arange(1, len(ids))
    later = np.append(later, rng.choice(later, rng.integers(len(ids) // 2 + 2)))
    start, end = rng.permuted([rng.integers(later), later], axis=0)
    count = len(later)
    x = rng.uniform(0.04, 0.2, count)
    share = 0.3 * transformers
    return Branches(
        from_bus=ids[start],
        to_bus=ids[end],
        r_pu=x * rng.uniform(0.02, 0.3, count),
        x_pu=x,
        b_pu=_sometimes(rng, rng.uniform(0, 0.04, count), 0.0, 0.7),
        tap=_sometimes(rng, rng.uniform(0.97, 1.03, count), 1.0, share),
        shift_deg=_sometimes(rng, rng.uniform(-2, 2, count), 0.0, share),
    )


def _ends(network: Network) -> tuple[Floats, Floats]:
    """Which bus each branch starts at and ends at, as matrices of zeros and ones."""
    buses = np.eye(len(network.buses))
    return buses[network.topology.from_bus], buses[network.topology.to_bus]


def _admittance(network: Network) -> Complexes:
    lines, buses = network.branches, network.buses
    start, end = _ends(network)
    behind_tap = start / (lines.tap * np.exp(1j * np.radians(lines.shift_deg)))[:, None]
    across = behind_tap - end
    matrix = across.conj().T / (lines.r_pu + 1j * lines.x_pu) @ across
    charging = 0.5j * lines.b_pu @ (abs(behind_tap) ** 2 + end)
    return np.asarray(
        matrix + np.diag(charging + (buses.shunt_mw + 1j * buses.shunt_mvar) / _BASE_MVA)
    )


def _injection(network: Network) -> Complexes:
    buses, units = network.buses, network.generators
    injected = -(buses.load_mw + 1j * buses.load_mvar).astype(np.complex128)
    np.add.at(injected, network.topology.generator_bus, units.p_mw + 1j * units.q_mvar)
    return injected / _BASE_MVA


def _at_operating_point(network: Network, slack_vm_pu: float) -> Network:
    """Solve the power flow by Z-bus sweeps. The slack unit takes up the losses."""
    wanted = _injection(network)
    drop = abs(np.linalg.solve(_admittance(network)[1:, 1:], wanted[1:].conj())).max()
    lines, scale = network.branches, _LARGEST_DROP_PU / max(drop, _LARGEST_DROP_PU)
    lines = attrs.evolve(lines, r_pu=lines.r_pu * scale, x_pu=lines.x_pu * scale)
    admittance = _admittance(attrs.evolve(network, branches=lines))
    impedance = np.linalg.inv(admittance[1:, 1:])
    voltage = np.full(len(wanted), slack_vm_pu, dtype=complex)
    for _ in range(_SWEEPS):
        voltage[1:] += impedance @ (np.conj(wanted / voltage) - admittance @ voltage)[1:]
    missing = (voltage[0] * np.conj(admittance[0] @ voltage) - wanted[0]) * _BASE_MVA
    units = network.generators
    units = attrs.evolve(units, vm_pu=abs(voltage)[network.topology.generator_bus]).with_values(
        0, p_mw=units.p_mw[0] + missing.real, q_mvar=units.q_mvar[0] + missing.imag
    )
    buses = attrs.evolve(network.buses, vm_pu=abs(voltage), va_deg=np.angle(voltage, deg=True))
    return attrs.evolve(network, buses=buses, generators=units, branches=lines)


def _dc_flows(network: Network) -> tuple[Floats, Floats]:
    """Each branch's MW and its angle in degrees, under the DC model."""
    lines = network.branches
    incidence = np.subtract(*_ends(network))
    susceptance, shift = 1 / (lines.x_pu * lines.tap), np.radians(lines.shift_deg)
    injected = _injection(network).real - network.buses.shunt_mw / _BASE_MVA
    injected += (susceptance * shift) @ incidence
    others = incidence[:, 1:]
    across = others @ np.linalg.solve(others.T * susceptance @ others, injected[1:])
    return susceptance * (across - shift) * _BASE_MVA, np.degrees(across)


def _with_limits(rng: Generator, network: Network, branch_limits: bool) -> Network:
    """Limits with room to spare at the operating point, under the AC and the DC model alike."""
    buses, units, lines = network.buses, network.generators, network.branches
    count = len(units)
    # Without losses the slack unit gives less.
    lossless = units.p_mw - (np.arange(count) == 0) * (units.p_mw.sum() - buses.load_mw.sum())
    units = attrs.evolve(
        units,
        p_min_mw=_sometimes(rng, lossless * rng.uniform(0.2, 0.9, count), 0.0),
        p_max_mw=units.p_mw * rng.uniform(1.1, 3, count),
        q_min_mvar=np.minimum(units.q_mvar, 0) - rng.uniform(5, 50, count),
        q_max_mvar=np.maximum(units.q_mvar, 0) + rng.uniform(5, 50, count),
    )
    if branch_limits:
        point = {
            "bus": {"vm_pu": buses.vm_pu, "va_deg": buses.va_deg},
            "generator": {"p_mw": units.p_mw, "q_mvar": units.q_mvar},
        }
        state, (dc_mw, dc_deg) = AcState.of(network, point), _dc_flows(network)
        flow = np.abs([state.s_from, state.s_to, dc_mw]).max(axis=0)
        angle = np.abs([np.subtract(*_ends(network)) @ buses.va_deg, dc_deg]).max(axis=0)
        room = rng.uniform(1.05, 1.6, (2, len(lines)))
        angle_max = _sometimes(rng, angle * room[0] + 0.2, np.inf, 0.2)
        lines = attrs.evolve(
            lines,
            rate_mva=_sometimes(rng, flow * room[1] + 2, np.inf, 0.6),
            angle_min_deg=-angle_max,
            angle_max_deg=angle_max,
        )
    buses = attrs.evolve(
        buses,
        vm_min_pu=np.minimum(buses.vm_pu - 0.01, 0.94),
        vm_max_pu=np.maximum(buses.vm_pu + 0.01, 1.06),
    )
    return attrs.evolve(network, buses=buses, generators=units, branches=lines)


def _with_outages(rng: Generator, network: Network) -> Network:
    """An isolated bus, an open branch, and a unit that would be the cheapest if it ran."""
    ids = network.buses.id
    spare = Generators(
        bus=rng.choice(ids, 1),
        in_service=False,
        p_mw=30.0,
        p_min_mw=10.0,
        p_max_mw=100.0,
        cost=Costs(polynomial=[[50.0, 1.0, 0.001]]),
    )
    start, end = rng.choice(ids, 2, replace=False)
    isolated = ids.max() + 1
    opened = Branches(from_bus=[start, end], to_bus=[end, isolated], x_pu=0.05, in_service=False)
    return attrs.evolve(
        network,
        buses=network.buses.append(Buses(id=[isolated], type=BusType.ISOLATED)),
        generators=network.generators.append(spare),
        branches=network.branches.append(opened),
    )

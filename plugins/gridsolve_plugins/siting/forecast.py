"""The gain to expect at each site, from the prices of the OPFs that are solved already.

Injections d are worth  G(d) ≈ G(dₖ) + λₖ·(d − dₖ) − ½·(d − dₖ)ᵀ·S·(d − dₖ)  near a solution k with
the prices λₖ. G is about concave, so the least of these models is the best. A site's forecast is
the most that G less the unit's own cost reaches over the unit's range.
"""

import attrs
import numpy as np

from gridsolve import Solution
from gridsolve.columns import Floats, Ints, Tables
from gridsolve.network import Generators
from gridsolve.plugin import Run
from gridsolve.problems.siting import Siting
from gridsolve_plugins.siting.curvature import Curvature

_OUTPUTS = 41
# Limits give way as in a barrier problem whose parameter is this share of the unit's worth.
_GIVE = 0.1
# Where reactive power has no curvature, rounding in its price must not make a gain of any size.
_MOST_MVAR_PER_MW = 10


class Forecast:
    """Of first order in the active output alone, until `add_curvature` is called."""

    def __init__(self, problem: Siting, base: Solution) -> None:
        self._problem, self._base = problem, base
        topology, units = problem.network.topology, problem.network.generators
        bus, self._rows = problem.sites
        self._bus_rows = topology.bus_rows(bus)
        self._buses = np.cumsum(topology.live_bus)[self._bus_rows] - 1
        rows, first, kind = np.unique(self._rows, return_index=True, return_inverse=True)
        forms = [
            problem.unit.placed(units, *at).take(at[1]) for at in zip(bus[first], rows, strict=True)
        ]
        self._unit = unit = forms[0]
        self._p = np.linspace(unit.p_min_mw[0], unit.p_max_mw[0], _OUTPUTS)
        most = _MOST_MVAR_PER_MW * max(self._p[-1], problem.network.base_mva)
        ranges = np.array([(form.q_min_mvar, form.q_max_mvar) for form in forms])
        self._q_range = np.clip(ranges[kind].swapaxes(0, 1), -most, most)

        self._removed, self._saved = np.zeros((2, len(bus), 1)), np.zeros((len(bus), 1))
        if problem.unit.replace:
            self._removed[..., 0] = _output(base.tables, self._rows)
            old = units.take(self._rows)
            self._saved[:, 0] = self._charge(old, self._removed[0, :, 0], base.tables)
        self.multiplier: Floats = self._prices(base.tables)[0]
        self._curvature: Curvature | None = None
        self._blocks = np.zeros((2, 2, len(bus), 1))
        self._gains = self._model(0.0, self._prices(base.tables) * [[1], [0]], base.tables)

    @property
    def gain(self) -> Floats:
        return np.asarray(self._gains.max(axis=1))

    def add_curvature(self, run: Run) -> None:
        base, live = self._base.tables, self._problem.network.topology.live_bus
        worth = self._p[-1] * abs(base["bus"]["price"][live]).mean()
        smooth = attrs.evolve(self._problem.after_base(base), valve_points=False)
        self._curvature = Curvature(smooth, base, max(_GIVE * worth, 1e-6))
        for site, bus in enumerate(self._buses):
            if not run.proceed("forecast", site, len(self._buses)):
                return
            self._blocks[:, :, site, 0] = self._curvature.block(bus)
        self._gains = self._model(0.0, self._prices(base), base)

    def learn(self, site: int, tables: Tables, gain: float) -> None:
        """Add the model around the solution with the unit at one site."""
        # With another unit missing, those prices belong to another G.
        if self._curvature is None or self._problem.unit.replace:
            return
        output = _output(tables, self._rows[site])
        fall = self._curvature.price_fall(self._buses[site], output)[:, self._buses]
        prices = self._prices(tables)
        worth = gain + self._charge(self._unit, output[:1], tables)[0]
        # The model may not bend so much that it passes below the known G(0) = 0.
        room = max(float(worth - output @ prices[:, site]), 0.0)
        bend = float(output @ fall[:, site]) / 2
        share = room / bend if bend > room else 1.0
        model = self._model(room - share * bend, prices + share * fall, tables, share)
        self._gains = np.minimum(self._gains, model)

    def _prices(self, tables: Tables) -> Floats:
        return np.array([tables["bus"][name][self._bus_rows] for name in ("price", "price_q")])

    def _model(self, level: float, prices: Floats, tables: Tables, share: float = 1.0) -> Floats:
        """level + prices·d − ½·share·dᵀSd less the unit's cost, by site and by output."""
        (spp, spq), (_, sqq) = share * self._blocks
        p = self._p - self._removed[0]
        price, price_q = prices[0, :, None], prices[1, :, None] - spq * p
        q = np.clip(price_q / np.maximum(sqq, 1e-30), *(self._q_range - self._removed[1]))
        worth = level + p * (price - spp * p / 2) + q * (price_q - sqq * q / 2)
        cost = self._charge(self._unit.take(np.zeros(_OUTPUTS)), self._p, tables)
        return np.asarray(worth + self._saved - cost)

    def _charge(self, units: Generators, p_mw: Floats, tables: Tables) -> Floats:
        """What these units add to the objective themselves, with emission caps at their prices."""
        objective, emissions = self._problem.objective, self._problem.emissions
        per_kg = {"cost": emissions.prices, "emission": emissions.counted}.get(objective, 0.0)
        per_kg = per_kg + tables.get("emission", {}).get("mu_cap", 0.0)
        rates = np.reshape([units.emission[name] for name in emissions.names], (-1, len(units)))
        fuel = units.cost.value(p_mw) if units.cost is not None and objective == "cost" else 0.0
        return np.asarray(fuel + (per_kg * rates.T).sum(axis=1) * p_mw)


def _output(tables: Tables, rows: Ints) -> Floats:
    return np.array([tables["generator"][name][rows] for name in ("p_mw", "q_mvar")])

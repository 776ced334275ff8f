"""Emission caps, prices and totals, as the DC and the AC optimal power flow share them."""

import math
from collections.abc import Mapping

import attrs
import numpy as np

from gridsolve._core.problem import NetworkProblem
from gridsolve.columns import Columns, Floats
from gridsolve.errors import InputError, suggestion
from gridsolve.network import Network
from gridsolve.problems.limits import Limit


@attrs.frozen(eq=False, kw_only=True)
class Emissions:
    """One row a pollutant. `rates` has a column for every generator, in kg/MWh.

    `caps` are in kg/h and infinite where there is none. `prices` are in $/kg. `counted` is 1 for
    the pollutants that an objective of least emission adds up, and 0 for the others.
    """

    names: tuple[str, ...]
    rates: Floats
    caps: Floats
    prices: Floats
    counted: Floats
    base_mva: float

    @property
    def charge_rate(self) -> Floats:
        """What the prices add to each generator's cost, in $/MWh."""
        return self.prices @ self.rates

    @property
    def objective_rate(self) -> Floats:
        """What each generator adds to an objective of least emission, in kg/MWh."""
        return self.counted @ self.rates

    @property
    def per_unit(self) -> Floats:
        """1 pu of each pollutant in kg/h: what 1 pu of power from its dirtiest unit emits."""
        dirtiest = np.abs(self.rates).max(axis=1, initial=0)
        return self.base_mva * np.where(dirtiest > 0, dirtiest, 1.0)

    def label(self, row: int) -> str:
        return f"{self.names[row]} emission"

    def limits(self, p_mw: Floats) -> list[Limit]:
        """The caps, each with its own size of 1 pu."""
        return [
            Limit(
                name="cap",
                table="emission",
                label=self.label,
                value=self.rates @ p_mw,
                bound=self.caps,
                is_upper=True,
                applies=np.arange(len(self.names)) == row,
                unit="kg/h",
                per_unit=float(self.per_unit[row]),
            )
            for row in np.flatnonzero(np.isfinite(self.caps))
        ]

    def summary(self, p_mw: Floats) -> dict[str, float]:
        """`emission_<pollutant>` in kg/h, and the `emission_charge` in $/h if there are prices."""
        totals = self.rates @ p_mw
        figures = {f"emission_{name}": float(t) for name, t in zip(self.names, totals, strict=True)}
        if self.prices.any():
            figures["emission_charge"] = float(self.prices @ totals)
        return figures

    def tables(self, p_mw: Floats) -> dict[str, Columns]:
        """The table `emission`, if there are pollutants. A solver adds its column `mu_cap`."""
        table: Columns = {
            "pollutant": np.array(self.names, str),
            "total_kg_h": self.rates @ p_mw,
            "cap_kg_h": np.where(np.isfinite(self.caps), self.caps, np.nan),
            "price": self.prices,
        }
        return {"emission": table} if self.names else {}

    def cap_prices(self, mu_cap: Floats) -> dict[str, float]:
        """The summary keys `cap_price_<pollutant>`, from one multiplier a pollutant."""
        capped = np.flatnonzero(np.isfinite(self.caps))
        return {f"cap_price_{self.names[row]}": float(mu_cap[row]) for row in capped}


@attrs.frozen(kw_only=True)
class EmissionProblem(NetworkProblem):
    """A problem whose study may cap (kg/h) and price ($/kg) each pollutant.

    Least emission means the least mass of `pollutant`, or of all pollutants if none is named.
    """

    emission_cap: Mapping[str, float] = attrs.field(factory=dict)
    emission_price: Mapping[str, float] = attrs.field(factory=dict)
    pollutant: str | None = None

    def __attrs_post_init__(self) -> None:
        named = [(f"emission_cap.{name}", name) for name in self.emission_cap]
        named += [(f"emission_price.{name}", name) for name in self.emission_price]
        named += [] if self.pollutant is None else [("pollutant", self.pollutant)]
        mistakes = [
            f"key '{key}': {no_rates(self.network, name)}"
            for key, name in named
            if name not in self.network.generators.emission
        ]
        mistakes += [
            f"key 'emission_cap.{name}' must be a number or inf, not {cap:g}"
            for name, cap in self.emission_cap.items()
            if not cap > -math.inf
        ]
        mistakes += [
            f"key 'emission_price.{name}' must be finite and not negative, not {price:g}"
            for name, price in self.emission_price.items()
            if not 0 <= price < math.inf
        ]
        objective = getattr(self, "objective", None)
        if objective == "emission" and not self.network.generators.emission:
            mistakes.append(f"key 'objective': {no_rates(self.network)}")
        if mistakes:
            raise InputError("\n  ".join(mistakes))

    @property
    def emissions(self) -> Emissions:
        units = self.network.generators
        names = tuple(units.emission)
        rates = np.reshape(list(units.emission.values()), (len(names), len(units)))
        return Emissions(
            names=names,
            rates=rates * self.network.topology.live_generator,
            caps=np.array([self.emission_cap.get(name, np.inf) for name in names], float),
            prices=np.array([self.emission_price.get(name, 0.0) for name in names], float),
            counted=np.array([self.pollutant in (None, name) for name in names], float),
            base_mva=self.network.base_mva,
        )


def no_rates(network: Network, name: str = "<pollutant>") -> str:
    """Say that the network has no rates of this pollutant."""
    if known := network.generators.emission:
        return f"the network has no emission rates for '{name}'{suggestion(name, known)}"
    return (
        "the network has no emission rates; "
        f"give them in kg/MWh, one row a generator, as the table mpc.emission_{name}"
    )

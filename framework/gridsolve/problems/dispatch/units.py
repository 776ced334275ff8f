"""Units without a network, as a table or a study lists them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from gridsolve.columns import Bools, Floats, Table, Texts, bools, floats, matrix, texts
from gridsolve.curves import Costs
from gridsolve.errors import InputError
from gridsolve.network import Generators
from gridsolve.network.naming import fault_lines

NO_BUS = -1
# Beyond any real output or price, in any currency. A limit of this size stands for none.
HUGE = 1e15
_COEFFICIENTS = "c0", "c1", "c2", "c3", "h0", "h1", "h2", "h3", "valve_e", "valve_f"
_PADDED = {"padding": np.nan}


@attrs.frozen(eq=False, kw_only=True)
class Units(Table):
    """One row a unit. Its cost in $/h at an output P in MW is the sum of:

    - `c0 + c1·P + c2·P² + c3·P³`;
    - `fuel_price` times the heat input `h0 + h1·P + h2·P² + h3·P³`;
    - the valve-point ripple `|valve_e·sin(valve_f·(p_min_mw − P))|`;
    - offers, each at its `offer_price` up to the output `offer_to_mw`; or else the straight pieces
      through (`points_mw`, `points_cost`). Short rows of these are padded with NaN.

    Without `p_max_mw`, a unit ends where its offers or points do. `place` is where messages say
    that a unit stands in its file, and `warnings` is what the reader had to say.
    """

    default_problem: ClassVar[str] = "dispatch"

    name: Texts = attrs.field(default="", converter=texts)
    in_service: Bools = attrs.field(default=True, converter=bools)
    p_min_mw: Floats = attrs.field(default=0.0, converter=floats)
    p_max_mw: Floats = attrs.field(default=np.nan, converter=floats)
    c0: Floats = attrs.field(default=0.0, converter=floats)
    c1: Floats = attrs.field(default=0.0, converter=floats)
    c2: Floats = attrs.field(default=0.0, converter=floats)
    c3: Floats = attrs.field(default=0.0, converter=floats)
    h0: Floats = attrs.field(default=0.0, converter=floats)
    h1: Floats = attrs.field(default=0.0, converter=floats)
    h2: Floats = attrs.field(default=0.0, converter=floats)
    h3: Floats = attrs.field(default=0.0, converter=floats)
    fuel_price: Floats = attrs.field(default=np.nan, converter=floats)
    valve_e: Floats = attrs.field(default=0.0, converter=floats)
    valve_f: Floats = attrs.field(default=0.0, converter=floats)
    offer_to_mw: Floats = attrs.field(default=(), converter=matrix, metadata=_PADDED)
    offer_price: Floats = attrs.field(default=(), converter=matrix, metadata=_PADDED)
    points_mw: Floats = attrs.field(default=(), converter=matrix, metadata=_PADDED)
    points_cost: Floats = attrs.field(default=(), converter=matrix, metadata=_PADDED)
    place: Texts = attrs.field(default="", converter=texts)
    warnings: tuple[str, ...] = ()

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if faults := fault_lines(self._faults(), self._label):
            raise InputError("\n  ".join(["the units have bad data:", *faults]))

    def _fields(self) -> dict[str, Any]:
        return {name: value for name, value in super()._fields().items() if name != "warnings"}

    @classmethod
    def from_entries(cls, entries: Sequence[Any]) -> Self:
        columns: dict[str, Any] = {}
        for field in attrs.fields(UnitEntry):
            values = [getattr(entry, field.name) for entry in entries]
            if isinstance(field.default, tuple):
                width = max(map(len, values))
                values = [[*row, *[np.nan] * (width - len(row))] for row in values]
            columns[field.name] = values
        return cls(**columns)

    def generators(self) -> Generators:
        """The same units in the form that a network has them."""
        heat = np.column_stack([self.h0, self.h1, self.h2, self.h3])
        direct = np.column_stack([self.c0, self.c1, self.c2, self.c3])
        points_mw, points_cost = self._points()
        costs = Costs(
            polynomial=direct + np.nan_to_num(self.fuel_price)[:, None] * heat,
            points_mw=points_mw,
            points_cost=points_cost,
            valve_e=self.valve_e,
            valve_f=self.valve_f,
            valve_origin_mw=np.where(self.valve_e != 0, self.p_min_mw, 0.0),
        )
        return Generators(
            bus=NO_BUS,
            name=self.name,
            in_service=self.in_service,
            p_min_mw=self.p_min_mw,
            p_max_mw=self._capacity_mw(),
            cost=costs,
        )

    def _capacity_mw(self) -> Floats:
        ends = np.column_stack([np.full(len(self), np.nan), self.offer_to_mw, self.points_mw])
        return np.where(np.isnan(self.p_max_mw), np.fmax.reduce(ends, axis=1), self.p_max_mw)

    def _points(self) -> tuple[Floats, Floats]:
        """Offers become a curve from the origin; a unit has them or points, never both."""
        if self.offer_to_mw.size == 0:
            return self.points_mw, self.points_cost
        offers = np.isfinite(self.offer_to_mw[:, :1])
        ends = np.hstack([np.where(offers, 0.0, np.nan), self.offer_to_mw])
        paid = np.hstack([ends[:, :1], np.cumsum(np.diff(ends) * self.offer_price, axis=1)])
        width = max(ends.shape[1], self.points_mw.shape[1])
        return (
            np.where(offers, _widened(ends, width), _widened(self.points_mw, width)),
            np.where(offers, _widened(paid, width), _widened(self.points_cost, width)),
        )

    def _faults(self) -> Iterator[tuple[str, Bools]]:
        capacity = self._capacity_mw()
        yield "p_max_mw is missing", np.isnan(capacity)
        yield "p_max_mw is -Inf", capacity == -np.inf
        yield "p_min_mw is above p_max_mw", self.in_service & (self.p_min_mw > capacity)
        for name in ("p_min_mw", *_COEFFICIENTS):
            yield f"{name} is not a number below {HUGE:g}", ~(np.abs(getattr(self, name)) < HUGE)
        yield "valve_e needs a valve_f", (self.valve_e != 0) & (self.valve_f == 0)
        burns = np.any([self.h0, self.h1, self.h2, self.h3], axis=0)
        yield "a heat-rate curve needs a fuel_price", burns & np.isnan(self.fuel_price)
        yield f"fuel_price is not below {HUGE:g}", np.abs(self.fuel_price) >= HUGE
        yield from _curve_faults("offer", self.offer_to_mw, self.offer_price)
        yield from _curve_faults("point", self.points_mw, self.points_cost)
        offers, points = (np.isfinite(x).sum(axis=1) for x in (self.offer_to_mw, self.points_mw))
        offered = np.fmax.reduce(self.offer_to_mw, axis=1, initial=0)
        yield "give offers or points, not both", (offers > 0) & (points > 0)
        yield "a curve needs at least two points", points == 1
        yield "an offer must end above 0 MW", np.any(self.offer_to_mw <= 0, axis=1)
        yield "p_max_mw is above the last offer", (offers > 0) & (capacity > offered)

    def _label(self, row: int) -> str:
        return unit_label(self.name, row) + (f" ({self.place[row]})" if self.place[row] else "")


def unit_label(names: Texts, row: int) -> str:
    return f"unit '{names[row]}'" if names[row] else f"unit {row + 1}"


def _widened(rows: Floats, width: int) -> Floats:
    return np.pad(rows, ((0, 0), (0, width - rows.shape[1])), constant_values=np.nan)


def _curve_faults(what: str, mw: Floats, values: Floats) -> Iterator[tuple[str, Bools]]:
    width = max(mw.shape[1], values.shape[1])
    mw, values = _widened(mw, width), _widened(values, width)
    given = ~np.isnan(mw)
    yield f"each {what} needs both of its numbers", np.any(given == np.isnan(values), axis=1)
    yield f"the {what}s have a gap", np.any(given[:, 1:] & ~given[:, :-1], axis=1)
    yield f"the {what}s are not below {HUGE:g}", np.any(np.abs([mw, values]) >= HUGE, axis=(0, 2))
    yield f"the {what}s must rise in MW", np.any(mw[:, 1:] <= mw[:, :-1], axis=1)


def _entry_fields() -> Mapping[str, Any]:
    kinds: dict[Any, Any] = {texts: str, bools: bool, floats: float, matrix: tuple[float, ...]}
    return {
        field.name: attrs.field(default=field.default, type=kinds[field.converter])
        for field in attrs.fields(Units)
        if field.name not in ("place", "warnings")
    }


# One `[[units]]` table of a study: a row of Units.
UnitEntry: Any = attrs.make_class("UnitEntry", dict(_entry_fields()), frozen=True, kw_only=True)

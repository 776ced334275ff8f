"""How far each limit may be stretched, as a share of its size."""

from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.errors import suggestion
from gridsolve.network import Network

# Each kind of limit: the network's table, its lower bounds, and its upper bounds.
_COLUMNS = {
    "flow": ("branches", (), ("rate_mva", "p_max_mw")),
    "angle": ("branches", ("angle_min_deg",), ("angle_max_deg",)),
    "p_min": ("generators", ("p_min_mw",), ()),
    "p_max": ("generators", (), ("p_max_mw",)),
    "dc_line": ("dc_lines", ("p_min_mw",), ("p_max_mw",)),
}
_CAP = "emission_cap"
_KINDS = (*_COLUMNS, _CAP)


@attrs.frozen(eq=False)
class Tolerances:
    """The study's tolerances. That of an element overrides its kind's, and that the `default`."""

    network: Network
    default: float
    of_kind: Mapping[str, float]
    of_element: Mapping[str, Mapping[str, float]]

    def mistakes(self) -> Iterator[str]:
        shares = {"tolerance": self.default}
        for key, kinds in (("limit", self.of_kind), ("element", self.of_element)):
            for kind in kinds:
                if kind not in _KINDS:
                    hint = suggestion(kind, _KINDS)
                    yield f"key '{key}_tolerance.{kind}' is no kind of limit{hint}"
        shares |= {f"limit_tolerance.{kind}": share for kind, share in self.of_kind.items()}
        for kind, elements in self.of_element.items():
            for element, share in elements.items():
                shares[key := f"element_tolerance.{kind}.{element}"] = share
                if kind in _KINDS and (cause := self._unknown(kind, element)):
                    yield f"key '{key}': {cause}"
        for key, share in shares.items():
            if not 0 <= share < 1:
                yield f"key '{key}' must be a share from 0 to below 1 (0.03 is 3%), not {share:g}"

    def _unknown(self, kind: str, element: str) -> str | None:
        if kind == _CAP:
            known = self.network.generators.emission
            return None if element in known else f"no such pollutant{suggestion(element, known)}"
        table = _COLUMNS[kind][0]
        count = len(getattr(self.network, table))
        if element.isdecimal() and len(element) < 20 and 1 <= int(element) <= count:
            return None
        return f"'{element}' is not a row number; the network has {count} {table}, counted from 1"

    def stretched_network(self) -> Network:
        """The network with every limit at the end of its tolerance."""
        changes: dict[str, dict[str, Floats]] = {}
        for kind, (name, lower, upper) in _COLUMNS.items():
            table = getattr(self.network, name)
            share = np.full(len(table), self.of_kind.get(kind, self.default))
            for element, own in self.of_element.get(kind, {}).items():
                share[int(element) - 1] = own
            for column in (*lower, *upper):
                bound, outward = getattr(table, column), share if column in upper else -share
                changes.setdefault(name, {})[column] = bound * (1 + outward * np.sign(bound))
        tables = {
            name: attrs.evolve(getattr(self.network, name), **columns)
            for name, columns in changes.items()
        }
        return attrs.evolve(self.network, **tables)

    def stretched_cap(self, pollutant: str, cap: float) -> float:
        of_kind = self.of_kind.get(_CAP, self.default)
        return float(
            cap * (1 + np.sign(cap) * self.of_element.get(_CAP, {}).get(pollutant, of_kind))
        )

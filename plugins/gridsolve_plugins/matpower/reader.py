"""Read plain version-2 case files: numbers and tables assigned to fields of `mpc`."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from gridsolve import InputError, Network
from gridsolve.curves import Costs
from gridsolve.files import read_text
from gridsolve.network import Branches, Buses, Generators
from gridsolve.plugin import Reader

_STATEMENT = re.compile(
    r"\s*(?:function[^\n]*|mpc\.(\w+)\s*=\s*(\[[^\]]*\]|\{[^}]*\}|'[^']*'|[\d.eE+-]+)\s*;)"
)


class MatpowerFile(Reader):
    name = "matpower"
    suffixes = (".m",)

    def read(self, source: Path) -> Network:
        text = re.sub(r"%[^\n]*", "", read_text(source)).rstrip()
        fields: dict[str, Any] = {}
        position = 0
        try:
            while position < len(text):
                if not (match := _STATEMENT.match(text, position)):
                    raise ValueError("this statement is not understood")
                if match[1] and match[2][0] not in "{'":
                    rows = match[2].strip("[]").replace(";", "\n").split("\n")
                    fields[match[1]] = np.loadtxt(rows, ndmin=2)
                position = match.end()
        except ValueError as error:
            line = text.count("\n", 0, len(text) - len(text[position:].lstrip())) + 1
            raise InputError(f"{source}, line {line}: {error}") from None
        return _network(source.stem, fields)


def _costs(rows: Any, valves: Any, origin: Any) -> Costs:
    count, values = rows[:, 3:4].astype(int), rows[:, 4:]
    power = np.arange(values.shape[1])
    reverse = np.take_along_axis(values, np.clip(count - 1 - power, 0, values.shape[1] - 1), 1)
    point = np.arange(values.shape[1] // 2)
    is_point = (rows[:, :1] == 1) & (point < count)
    return Costs(
        polynomial=np.where((rows[:, :1] == 2) & (power < count), reverse, 0),
        points_mw=np.where(is_point, values[:, 2 * point], np.nan),
        points_cost=np.where(is_point, values[:, 2 * point + 1], np.nan),
        valve_e=valves[:, 0],
        valve_f=valves[:, 1],
        valve_origin_mw=np.where(valves[:, 0] != 0, origin, 0),
    )


def _network(name: str, fields: dict[str, Any]) -> Network:
    bus, gen, branch = fields["bus"].T, fields["gen"].T, fields["branch"].T
    units = gen.shape[1]
    costs, none = fields.get("gencost", np.empty((0, 4))), np.zeros((units, 2))
    taps, p_max = np.full((2, branch.shape[1]), np.nan), np.full(branch.shape[1], np.inf)
    if "tap_range" in fields:
        taps[:, fields["tap_range"][:, 0].astype(int) - 1] = fields["tap_range"][:, 1:].T
    if "p_limit" in fields:
        p_max[fields["p_limit"][:, 0].astype(int) - 1] = fields["p_limit"][:, 1]
    unlimited = (branch[11] == 0) & (branch[12] == 0)
    bus_names = "id type load_mw load_mvar shunt_mw shunt_mvar area vm_pu va_deg base_kv zone vm_max_pu vm_min_pu"  # noqa: E501
    gen_names = "bus p_mw q_mvar q_max_mvar q_min_mvar vm_pu base_mva in_service p_max_mw p_min_mw"
    return Network(
        name=name,
        base_mva=float(fields["baseMVA"][0, 0]),
        buses=Buses(**dict(zip(bus_names.split(), bus, strict=False))),
        generators=Generators(
            **dict(zip(gen_names.split(), gen, strict=False)) | {"in_service": gen[7] > 0},
            cost=_costs(costs[:units], fields.get("valve_point", none), gen[9])
            if len(costs)
            else None,
            reactive_cost=_costs(costs[units:], none, 0) if len(costs) == 2 * units else None,
            emission={k[9:]: v.ravel() for k, v in fields.items() if k.startswith("emission_")},
        ),
        branches=Branches(
            from_bus=branch[0],
            to_bus=branch[1],
            r_pu=branch[2],
            x_pu=branch[3],
            b_pu=branch[4],
            rate_mva=np.where(branch[5] == 0, np.inf, branch[5]),
            tap=np.where(branch[8] == 0, 1, branch[8]),
            shift_deg=branch[9],
            in_service=branch[10] > 0,
            angle_min_deg=np.where(unlimited | (branch[11] <= -360), -np.inf, branch[11]),
            angle_max_deg=np.where(unlimited | (branch[12] >= 360), np.inf, branch[12]),
            tap_min=taps[0],
            tap_max=taps[1],
            p_max_mw=p_max,
        ),
    )

"""The text of a `.m` case file. Every number is written so that it reads back the same."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gridsolve.files import printable
from gridsolve_plugins.matpower import layout

_COST_HEADINGS = "model", "startup", "shutdown", "n", "c(n-1) ... c0, or x1 y1 ... xn yn"
_HEADINGS = {
    **{
        shape.name: [
            *shape.columns,
            *(layout.GEN_EXTRAS if shape is layout.GEN else ()),
            *layout.RESULTS[shape.name],
        ]
        for shape in layout.TABLES
    },
    "gencost": _COST_HEADINGS,
    "dclinecost": _COST_HEADINGS,
    "tap_range": ("branch row", "tap min", "tap max"),
    "p_limit": ("branch row", "limit on |P| at the from end in MW"),
    "valve_point": ("e in $/h", "f in rad/MW"),
}


def m_text(fields: Mapping[str, Any], name: str) -> str:
    function = re.sub(r"\W", "_", name, flags=re.ASCII)
    if not function[:1].isalpha() or function == "case":
        function = f"case_{function}"
    lines = [f"function mpc = {function[:63]}", "% A MATPOWER case, written by gridsolve."]
    return "\n".join([*lines, *_assignments("mpc", fields), ""])


def _assignments(owner: str, fields: Mapping[str, Any]) -> Iterator[str]:
    for name, value in fields.items():
        path = f"{owner}.{name}"
        if isinstance(value, dict):
            yield from _assignments(path, value) if value else [f"{path} = struct();"]
        elif isinstance(value, str):
            yield f"{path} = {_item(value)};"
        elif value.dtype == object:
            rows = ("\t" + "\t".join(map(_item, row)) + ";" for row in value)
            yield "\n".join(["", f"{path} = {{", *rows, "};"])
        elif value.size == 1:
            yield f"{path} = {_item(value.item())};"
        elif value.size == 0:
            yield f"{path} = zeros({value.shape[0]}, {value.shape[1]});"
        else:
            headings = _HEADINGS.get(path.removeprefix("mpc."), ())[: value.shape[1]]
            comment = "\n%\t" + "\t".join(headings) if headings else ""
            yield f"{comment}\n{path} = [\n{_rows(value)}];"


def _item(value: str | float) -> str:
    if isinstance(value, str):
        return "'" + printable(value).replace("'", "''") + "'"
    return _rows(np.array([[value]])).strip("\t;\n")


def _rows(table: Any) -> str:
    text = "".join("\t" + "\t".join(map(repr, row)) + ";\n" for row in (table + 0.0).tolist())
    for python, matlab in ((".0\t", "\t"), (".0;", ";"), ("inf", "Inf"), ("nan", "NaN")):
        text = text.replace(python, matlab)
    return text

import math
from collections.abc import Mapping
from typing import Literal

import attrs
import numpy as np
import pytest

from gridsolve import InputError
from gridsolve._core.settings import overridden, parse_assignments
from gridsolve.plugin import structure


@attrs.frozen(kw_only=True)
class Farm:
    bus: int
    rated_mw: float = attrs.field(default=1.0, validator=attrs.validators.gt(0))


@attrs.frozen(kw_only=True)
class Keys:
    count: int = 0
    scale: float | None = None
    on: bool = False
    goal: Literal["cost", "losses"] = "cost"
    farms: tuple[Farm, ...] = ()
    caps: Mapping[str, float] = attrs.field(factory=dict)


def test_plain_and_numpy_values_become_typed_fields():
    keys = structure(
        Keys,
        {"count": 3.0, "scale": np.int64(2), "farms": [{"bus": 4}, Farm(bus=5)], "caps": {"x": 1}},
    )
    assert keys == Keys(count=3, scale=2.0, farms=(Farm(bus=4), Farm(bus=5)), caps={"x": 1.0})
    assert (type(keys.count), type(keys.scale)) == (int, float)
    assert structure(Keys, {"on": np.True_}).on is True


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"cont": 1}, "unknown key 'cont'; did you mean 'count'"),
        ({"count": 1.5}, "key 'count': expected a whole number"),
        ({"count": math.inf}, "key 'count': expected a whole number"),
        ({"count": True}, "key 'count': expected a number"),
        ({"scale": "2"}, "key 'scale': expected a number"),
        ({"scale": math.nan}, "key 'scale': expected a number"),
        ({"scale": 10**400}, "key 'scale'"),
        ({"on": "false"}, "key 'on': expected true or false"),
        ({"goal": "loss"}, "did you mean 'losses'"),
        ({"farms": {"bus": 1}}, "key 'farms': expected a list"),
        ({"farms": [{"bus": 1}, {}]}, "key 'farms.1.bus' is required"),
        ({"farms": [{"bus": 1, "rated": 2}]}, "in 'farms.0': .*did you mean 'rated_mw'"),
        ({"farms": [{"bus": 1, "rated_mw": 0}]}, "key 'farms.0': 'rated_mw' must be > 0"),
        ({"caps": {"nox": "a"}}, "key 'caps.nox': expected a number"),
        ({"caps": 5}, "key 'caps'"),
        ({"count": "a", "on": 1, "x": 1}, r"(?s)'x'.*'count'.*'on'"),
    ],
)
def test_mistake_is_named_by_its_key(values, message):
    with pytest.raises(InputError, match=message):
        structure(Keys, values)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e3", 1000.0),
        (".5", 0.5),
        ("inf", math.inf),
        ("True", True),
        ("losses", "losses"),
        ('"12"', "12"),
        ("[0.9, 1.1]", [0.9, 1.1]),
        ("{nox=5}", {"nox": 5}),
        ("a=b", "a=b"),
        ("1,5", "1,5"),
        ("9" * 5000, math.inf),
    ],
    ids=lambda value: str(value)[:12],
)
def test_assignment(text, value):
    assert parse_assignments([f" key = {text}"]) == {"key": value}


@pytest.mark.parametrize("text", ["key", "=1"])
def test_assignment_needs_a_key_and_a_value(text):
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_assignments([text])


def test_overrides_reach_into_tables_and_lists_and_change_no_original():
    settings = {"caps": {"nox": 1, "so2": 2}, "farms": [{"bus": 1}]}
    changed = overridden(settings, {"caps": {"nox": 3}, "farms.0.bus": 4, "new.deep": 5})
    assert changed == {"caps": {"nox": 3, "so2": 2}, "farms": [{"bus": 4}], "new": {"deep": 5}}
    assert settings == {"caps": {"nox": 1, "so2": 2}, "farms": [{"bus": 1}]}


@pytest.mark.parametrize(
    ("key", "message"),
    [("farms.1.bus", "from 0 to 0"), ("farms.bus", "from 0 to 0"), ("count.x", "not a table")],
)
def test_override_that_leads_nowhere(key, message):
    with pytest.raises(InputError, match=message):
        overridden({"count": 1, "farms": [{"bus": 1}]}, {key: 1})

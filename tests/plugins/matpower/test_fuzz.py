"""Whatever a file holds, it gives a network that can be written again, or an InputError."""

import contextlib
import re

from hypothesis import given, settings
from hypothesis import strategies as st

from gridsolve import InputError
from gridsolve_plugins.matpower.decoding import to_network
from gridsolve_plugins.matpower.encoding import to_fields
from gridsolve_plugins.matpower.language import evaluate
from gridsolve_plugins.matpower.m_text import m_text
from tests.plugins.matpower.samples import CASE

RICH = CASE + (
    "mpc.dcline = [10 30 1 5 0 0 0 1 1 -20 50 -9 9 -9 9 1 0.05];\n"
    "mpc.dclinecost = [1 0 0 2 0 0 50 9];\nmpc.tap_range = [3 0.9 1.1];\n"
    "mpc.bus_name = {'a'; 'b'; 'c'};\nif 1\nmpc.bus(:, [3 4]) = mpc.bus(:, [3 4]) / 2;\nend\n"
)
PIECES = re.findall(r"[\d.]+|\w+|\s+|.", RICH)
WORDS = st.sampled_from(
    [*"[](){}',;:=-^%\n\"", "...", "%{\n", "end", "if", "else", "mpc", "", "0", "1", "NaN", "1e308"]
)
FIELDS = st.sampled_from(
    [
        f"mpc.{name}"
        for name in [*evaluate(RICH), "valve_point", "p_limit", "emission_x", "gentype", "gen_name"]
    ]
)
ATOMS = FIELDS | st.sampled_from(
    ["0", "1", "2", "-1", "0.5", "Inf", "NaN", "1e308", "[]", "{}", "'a'", "true", "struct()"]
)
FUNCTIONS = "sum any find size zeros max sparse repmat struct length sqrt".split()  # noqa: SIM905


def compound(parts):
    indices = st.lists(parts | st.sampled_from([":", "end"]), max_size=3).map(", ".join)
    forms = ["({} + {})", "({} ./ {})", "({} > {})", "({}:{})", "[{} {}]'", "[{}; {}]", "{{{} {}}}"]
    return st.builds(str.format, st.sampled_from(forms), parts, parts) | st.builds(
        "{}({})".format, FIELDS | st.sampled_from(FUNCTIONS), indices
    )


VALUES = st.recursive(ATOMS, compound, max_leaves=4)
INDEX = st.sampled_from(["1", "2", "4", "10", "17", ":", "end", "[]", "[1 2]", "true"])
TARGETS = (
    FIELDS
    | st.builds("{}({}, {})".format, FIELDS, INDEX, INDEX)
    | st.builds(str.format, st.sampled_from(["{}({})", "{}{{{}}}", "{}.a({})"]), FIELDS, INDEX)
)


def survives(text):
    with contextlib.suppress(InputError):
        fields = to_fields(to_network(evaluate(text), "fuzz"))
        assert evaluate(m_text(fields, "fuzz")).keys() == fields.keys()


@settings(max_examples=200)
@given(st.dictionaries(st.integers(0, len(PIECES) - 1), WORDS | st.text(max_size=3), max_size=3))
def test_damaged_files(replaced):
    survives("".join(replaced.get(place, piece) for place, piece in enumerate(PIECES)))


@settings(max_examples=200)
@given(st.lists(st.builds("{} = {};\n".format, TARGETS, VALUES), min_size=1, max_size=2))
def test_arbitrary_assignments(statements):
    survives(RICH + "".join(statements))


@given(st.binary(max_size=200))
def test_arbitrary_bytes(read, content):
    for suffix in (".m", ".mat"):
        with contextlib.suppress(InputError):
            assert len(read(content, suffix).buses)

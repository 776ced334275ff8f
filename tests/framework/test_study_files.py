"""Study files as users save them, mistakes included."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridsolve
from gridsolve import InputError
from gridsolve.plugin import installed

HEAD = 'schema = 1\nextends = "ieee14"\n'


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("studies") / "study.toml"

    def problem(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return gridsolve.load(path)

    return problem


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(load, encoding):
    text = f"# Estudo de operação\n{HEAD}load_scale = 2\n".replace("\n", "\r\n")
    assert load(text, encoding).network.buses.load_mw.sum() == pytest.approx(518)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('extends = "ieee14"', "the key 'schema' is missing"),
        ("schema = 2", "schema is 2"),
        ("schema = 1", "needs the key 'data' or the key 'problem'"),
        (HEAD + "load_scale = 1,5", r"not valid TOML.*line 3"),
        (HEAD + "loadscale = 2", "unknown key 'loadscale'; did you mean 'load_scale'"),
        (HEAD + 'load_scale = "big"', "key 'load_scale': expected a number, not 'big'"),
        (HEAD + "load_scale = nan", "key 'load_scale': expected a number"),
        (HEAD + "load_scale = -1", "'load_scale' must be >= 0"),
        (HEAD + 'objective = "loss"', "'objective'"),
        (HEAD + 'problem = "ofp"', "unknown problem 'ofp'; did you mean 'opf'"),
        (HEAD + 'tags = "one"', "key 'tags'"),
        (HEAD + "[[wind]]\nrated = 3", "wind.0.*unknown key 'rated'"),
        ('schema = 1\ndata = "gone.m"', r"key 'data': .*gone\.m: there is no such file"),
        ('schema = 1\nextends = "iee14"', "key 'extends': .*did you mean 'ieee14'"),
        ('schema = 1\nextends = "study.toml"', "extend one another in a circle"),
        (HEAD + "x = " + "[" * 9000, "nested too deeply"),
        (HEAD + "x" + ".a" * 2000 + " = 1", "nested too deeply"),
        (HEAD + "x" + ".a" * 200_000 + " = 1", "nested too deeply"),
        (HEAD + "x = " + "[" * 400 + "]" * 400, "nested too deeply"),
        (HEAD + "load_scale = 1" + "0" * 400, "load_scale"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_names_the_file_and_key(load, text, cause):
    with pytest.raises(InputError, match=rf"(?s)study\.toml: .*{cause}"):
        load(text)


def test_a_chain_of_studies_has_a_limit(tmp_path):
    (tmp_path / "s0.toml").write_text(HEAD)
    for depth in range(1, 40):
        (tmp_path / f"s{depth}.toml").write_text(f'schema = 1\nextends = "s{depth - 1}"')
    assert len(gridsolve.load(tmp_path / "s20.toml").network.buses) == 14
    with pytest.raises(InputError, match="deeper than the limit of 32"):
        gridsolve.load(tmp_path / "s39.toml")


def test_studies_that_name_another_twice_do_not_multiply(tmp_path):
    (tmp_path / "s0.toml").write_text(HEAD)
    for depth in range(1, 28):
        text = f'schema = 1\nextends = "s{depth - 1}"\ndata = "s{depth - 1}"'
        (tmp_path / f"s{depth}.toml").write_text(text)
    assert len(gridsolve.load(tmp_path / "s27.toml").network.buses) == 14


@pytest.mark.parametrize(("name", "megabytes"), [("big.toml", 16), ("big.m", 256), ("b.mat", 256)])
def test_an_oversized_file_is_refused(tmp_path, name, megabytes):
    with (tmp_path / name).open("wb") as file:
        file.truncate(megabytes * 2**20 + 1)
    with pytest.raises(InputError, match=f"larger than the limit of {megabytes} MB"):
        gridsolve.load(tmp_path / name)


KINDS = installed().problems
KEYS = st.sampled_from(
    sorted({"data", "extends", "tags", "expect"}.union(*(c.study_keys() for c in KINDS.values())))
)
INNER_KEYS = st.sampled_from(["bus", "file", "nox", "also", "objective", "rated_mw", '"a.b"', '""'])
VALUES = st.recursive(
    st.sampled_from(
        [
            "0",
            "1",
            "-1",
            "0.5",
            "1e308",
            "inf",
            "nan",
            "true",
            '""',
            '"cost"',
            '"\\u0000"',
            "1979-05-27",
        ]
    ),
    lambda values: (
        st.lists(values, max_size=4).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(INNER_KEYS, values, max_size=3).map(
            lambda table: "{" + ", ".join(f"{k} = {v}" for k, v in table.items()) + "}"
        )
    ),
    max_leaves=5,
)


@settings(max_examples=150)
@given(st.sampled_from(sorted(KINDS)), st.dictionaries(KEYS, VALUES, max_size=2))
def test_any_keys_give_a_problem_or_a_clear_error(load, kind, keys):
    keys = {"schema": "1", "problem": f'"{kind}"', "data": '"ieee14"'} | keys
    with contextlib.suppress(InputError):
        assert load("".join(f"{key} = {value}\n" for key, value in keys.items())).kind == kind


@given(st.text())
def test_any_text_gives_a_problem_or_a_clear_error(load, text):
    with contextlib.suppress(InputError):
        assert load(HEAD + text).kind == "opf"

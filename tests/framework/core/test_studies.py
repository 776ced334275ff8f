from pathlib import Path

import pytest

from gridsolve import InputError, load
from gridsolve._core.study import MAX_EXTENDS, Study

pytestmark = pytest.mark.usefixtures("sharing")
PAIR = 'problem = "share"\nweights = [1, 2]\n'


def study(name, keys, encoding="utf-8"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"schema = 1\n{keys}", encoding=encoding)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_study_poses_its_problem_under_its_own_name(encoding):
    problem = load(study("day.toml", f"{PAIR}total = 9 # à peu près", encoding))
    assert (problem.name, problem.weights, problem.total) == ("day", (1, 2), 9)


@pytest.mark.parametrize("reference", ["data/x.weights", r"data\x.weights"])
def test_data_is_found_beside_the_study_that_names_it(reference):
    study("base/root.toml", f"data = '{reference}'\ntotal = 1\ncap = 5")
    Path("base/data").mkdir()
    Path("base/data/x.weights").write_text("3 4")
    study("base/middle.toml", 'extends = "root"\ntotal = 2')
    problem = load(study("other/leaf.toml", 'extends = "../base/middle.toml"\ncap = 7'))
    assert (problem.weights, problem.total, problem.cap) == ((3, 4), 2, 7)


def test_derived_study_keeps_the_credit_but_not_the_answers():
    study("root.toml", f'{PAIR}credit = "A. Author"\ntags = ["t"]\nexpect.objective.value = 24')
    derived = Study.open(study("leaf.toml", 'extends = "root"'))
    assert (derived.credit, derived.tags, derived.expect) == ("A. Author", (), ())


def test_study_may_extend_the_case_of_its_own_name():
    path = study("ieee14.toml", 'extends = "ieee14"\nproblem = "pf"\nload_scale = 2')
    assert load(path).network.buses.load_mw.sum() == pytest.approx(518)


def test_settings_override_the_study_and_leave_it_as_it_was():
    opened = Study.open("share:pair")
    assert opened.load(settings={"weights.1": 5, "total": 1}).weights == (1, 5)
    assert opened.load().weights == (1, 2)


def test_network_or_problem_can_be_posed_anew():
    flow = load("ieee14", "pf")
    assert load(flow) is flow
    assert load(flow.network, "pf") == flow
    assert load(flow, "opf").network == flow.network
    with pytest.raises(InputError, match="already posed"):
        load(flow, settings={"load_scale": 2})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAIR, "the key 'schema' is missing"),
        (f"schema = 2\n{PAIR}", "schema is 2"),
        (f"schema = true\n{PAIR}", "schema"),
        ("schema = 1\ntotal = = 3", r"not valid TOML.*line 2"),
        ("schema = 1\ntotal = " + "[" * 5000, "nested too deeply"),
        ("schema = 1", "needs the key 'data' or the key 'problem'"),
        ('schema = 1\nproblem = "shar"', "did you mean 'share'"),
        ('schema = 1\nproblem = "share"', "key 'weights' is required"),
        ('schema = 1\nproblem = "pf"', "needs a network"),
        ('schema = 1\ndata = "gone.m"', r"key 'data': gone.m: there is no such file"),
        ('schema = 1\nextends = "ieee41"', "key 'extends': 'ieee41' is neither"),
        ('schema = 1\nextends = "bad.toml"', "in a circle"),
        (f"schema = 1\n{PAIR}totl = 1\ntag = []", r"(?s)mean 'total'.*mean 'tags'"),
        (f"schema = 1\n{PAIR}total = 'x'\ncap = true", r"(?s)key 'total'.*key 'cap'"),
        (f"schema = 1\n{PAIR}tags = 'small'", "key 'tags': expected a list"),
        (f"schema = 1\n{PAIR}expect.objective = 3", "key 'objective': expected a table"),
        (f"schema = 1\n{PAIR}expect.objective.abs = 3", "exactly one of"),
        (f"schema = 1\n{PAIR}expect.also.status = 'failed'", r"\[\[expect.also\]\]"),
        (f"schema = 1\n{PAIR}expect.status = 'fine'", "key 'status'"),
    ],
    ids=lambda value: value[-24:],
)
def test_mistake_is_named_with_its_file(text, message):
    Path("bad.toml").write_text(text)
    with pytest.raises(InputError, match=message) as caught:
        load("bad.toml")
    assert str(caught.value).startswith("bad.toml: ")


def test_chain_of_studies_has_a_limit():
    study("s0.toml", PAIR)
    for depth in range(1, MAX_EXTENDS + 1):
        study(f"s{depth}.toml", f'extends = "s{depth - 1}"')
    assert load(f"s{MAX_EXTENDS - 1}.toml").total == 6
    with pytest.raises(InputError, match="deeper than the limit"):
        load(f"s{MAX_EXTENDS}.toml")


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("ieee141", "did you mean 'ieee14'"),
        ("gone.m", "no such file"),
        ("", "neither a case nor a file"),
        ("a\0b", "neither a case nor a file"),
        ("x" * 5000, "neither a case nor a file"),
        ("notes.doc", r"no reader takes this file; known are .*\.weights"),
        (42, "no reader takes an object of type int"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_unknown_case(case, message):
    Path("notes.doc").write_text("")
    with pytest.raises(InputError, match=message):
        load(case)

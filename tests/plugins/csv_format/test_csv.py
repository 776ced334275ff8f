import csv
import io
import json
import zipfile

import pandas as pd

from tests.framework.report import results
from tests.framework.report.results import solved


def read(source):
    return pd.read_csv(source, float_precision="round_trip")


def test_standard_output_is_one_rectangle_with_every_digit(cli):
    outcome, solution = cli("solve", "ieee14", "--format", "csv"), solved("ieee14")
    assert len({len(row) for row in csv.reader(io.StringIO(outcome.out))}) == 1
    sections = dict(list(read(io.StringIO(outcome.out)).groupby("section", sort=False)))
    assert list(sections) == [*solution.tables, "summary"]
    assert sections["bus"]["price"].tolist() == solution.tables["bus"]["price"].tolist()
    assert sections["branch"]["number"].tolist() == list(range(1, 21))
    assert sections["summary"]["objective"].tolist() == [solution.objective]


def test_archive_has_a_file_for_each_table(cli, tmp_path):
    path, solution = tmp_path / "out.zip", solved("three-bus", None, "exact")
    assert cli("solve", "three-bus", "--solver", "exact", "-o", path).status == 0
    with zipfile.ZipFile(path) as archive:
        tables = {
            name.removesuffix(".csv"): read(archive.open(name)) for name in archive.namelist()
        }
    assert list(tables) == [*solution.tables, "summary"]
    assert tables["bus"]["vm_pu_d"].tolist() == solution.tables["bus"]["vm_pu"][:, 3].tolist()
    inputs = tables["witness"]["inputs"].map(json.loads).tolist()
    assert inputs == solution.tables["witness"]["inputs"].tolist()
    assert tables["exceeded"].empty


def test_unsolved_result_says_why(cli, tmp_path):
    path = tmp_path / "out.csv"
    assert cli("solve", "three-unit", "--set", "demand_mw=9000", "-o", path).status == 1
    (row,) = csv.DictReader(io.StringIO(path.read_text()))
    assert (row["status"], row["objective"]) == ("infeasible", "")
    assert "9000 MW is outside" in row["message"]


def test_text_cannot_become_a_formula_and_numbers_stay_numbers():
    solution = results.foreign(case="@SUM(A1)", tables={"=t": {"+c": ["=1+1"], "x": [-2.5]}})
    first, summary = csv.DictReader(io.StringIO(solution.render("csv")))
    assert (first["section"], first["'+c"], first["x"]) == ("'=t", "'=1+1", "-2.5")
    assert summary["case"] == "'@SUM(A1)"


def test_name_of_a_table_is_no_path():
    with zipfile.ZipFile(io.BytesIO(results.foreign().render("csv-zip"))) as archive:
        assert archive.read("___pump.csv") == b"flow,unknown\n1.25,\n,\n"

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridsolve
from gridsolve import InputError

ROWS = ["A,150,600,0.001562,7.92,561", "B,100,400,0.00194,7.85,310", "C,50,200,0.00482,7.97,78"]


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    path = tmp_path_factory.mktemp("units") / "units.csv"

    def solve(*lines, demand_mw=850):
        path.write_text("\n".join(lines), encoding="utf-8")
        return gridsolve.solve(path, settings={"demand_mw": demand_mw})

    return solve


@pytest.mark.parametrize(
    "header",
    [
        "name,p_min_mw,p_max_mw,c2,c1,c0",
        "Unit,Pmin (MW),Pmax (MW),C2 ($/MW²h),C1 ($/MWh),C0 ($/h)",
        "GENERATOR,PMIN_MW,PMAX_MW,c_2,c_1,c_0",
        "Plant,Min output [MW],Capacity in MW,Quadratic,Linear,No-load cost",
        "Unit name,Min stable level,Installed capacity,c2,Cost (EUR/MWh),c0",
        "name,min_capacity,max_capacity,c2,c1_per_mwh,c0",
        "Data of May\n\nid,min,max,c2,c1,c0\n,MW,MW,$/MW2h,$/MWh,$/h",
    ],
)
def test_spellings(solve, header):
    solution = solve(header, *ROWS)
    assert solution.objective == pytest.approx(8194.356, abs=1e-3)
    assert solution.tables["generator"]["name"].tolist() == ["A", "B", "C"]
    assert solution.instance.p_min_mw.tolist() == [150, 100, 50]
    assert solution.warnings == ()


def test_columns_lined_up_with_spaces(solve):
    lines = [f"  {line.replace(',', '   ')}" for line in ("Unit,Pmin,Pmax,c2,c1,c0", *ROWS)]
    assert solve(*lines).objective == pytest.approx(8194.356, abs=1e-3)


def test_a_name_is_preferred_to_an_id(solve):
    solution = solve("id,name,pmax,c1", "7,coal,900,3")
    assert solution.tables["generator"]["name"].tolist() == ["coal"]


def test_excel_from_the_command_line(cli, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    page = book.create_sheet("Units")
    for row in (["Fleet"], [], ["Pmax", "Heat rate", "Fuel price"], [60, 10, 2], [60, 7, 2.5]):
        page.append(row)
    book.save(path := tmp_path / "fleet.xlsx")
    result = cli("solve", path, "--set", "demand_mw=100", "--format", "json").json
    assert result["objective"] == 60 * 17.5 + 40 * 20
    assert "--set demand_mw" in cli("solve", path).err


def test_offers_points_and_status(solve):
    solution = solve(
        "status,offer2_to_mw,offer2_price,offer1_to_mw,offer1_price,"
        "point1_mw,point1_cost,point2_mw,point2_cost",
        "yes,100,9,40,5",
        "1,,,,,0,10,50,360",
        "no,,,500,1",
        demand_mw=100,
    )
    assert solution.tables["generator"]["p_mw"].tolist() == [50, 50, 0]
    assert solution.objective == 40 * 5 + 10 * 9 + 360


def test_what_is_left_out_is_named(solve):
    solution = solve("name,p_mim_mw,pmax,c1,owner,c2", "A,1,900,3,us,1", "A,1,900,4,them,")
    assert solution.warnings == (
        "the column 'p_mim_mw' is not used; did you mean 'p_min_mw'?",
        "the column 'owner' is not used",
        "empty cells of the column 'c2' count as 0, the first on line 3",
        "2 units are called 'A'; each row counts as a unit of its own",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pmax,a,b,c\n9,1,2,3", "a, b, c are ambiguous.*c2, c1 and c0"),
        ("pmax,c1,c2,c3\n9,1,2,3", "without c0 are ambiguous"),
        ("pmax,alpha,beta\n9,1,2", "no column gives costs"),
        ("pmin,c1\n9,1", "needs a column p_max_mw"),
        ("9,1\n8,2", "has no header"),
        ("Pmax (kW),c1\n9,1", r"column 'Pmax \(kW\)': is in kW"),
        ("pmax,c1 (ct/kWh)\n9,1", "is in ct"),
        ("pmax,c1,Fixed cost ($/MW-yr)\n9,1,30", "is in yr"),
        ("pmin,pmax,c1\n30%,9,1", "line 2, column 'pmin': expected an amount"),
        ("pmax,h1 (MMBtu/MWh),Fuel price ($/GJ)\n9,7,3", "differ in their unit of heat"),
        ("offer1_to_mw,offer2_price\n9,1", "no column gives offer_price number 1"),
        ("pmax,capacity,c1\n9,9,1", "both give p_max_mw"),
        ("pmax,c1,valve_e\n9,1,5", "both valve_e and valve_f"),
        ("pmax,c1,status\n9,1,maybe", "line 2, column 'status'"),
        ("pmax,c1\n9,1\n9,", "line 3: the unit has no cost"),
        ("name,pmax,c1\nA,9,1\nTotal,9,1", "line 3: 'Total' marks a row of sums"),
        ("name,pmax,c1\nA,9,1\nSum,9,1\nB,5,1\nSum,5,1", "line 3: 'Sum' marks a row of sums"),
        ("site,pmax,c1\nA,9,1\nTotal,9,1", "line 3: 'Total' marks a row of sums"),
        ("pmax,c1\nx,1\n9,NaN", "line 3, column 'c1'.*line 2, column 'pmax'"),
        (
            "name,pmin,pmax,c1\nA,9,1,1\n\nB,0,,1",
            r"missing: unit 'B' \(line 4\).*above p_max_mw: unit 'A' \(line 2\)",
        ),
        ("offer1_to_mw,offer1_price,offer2_to_mw,offer2_price\n50,1,30,2", "must rise in MW"),
    ],
)
def test_mistakes(solve, text, message):
    with pytest.raises(InputError, match=rf"(?s)units\.csv.*{message}"):
        solve(text)


HEADERS = "name pmin c0 c2 h1 fuel_price status offer1_to_mw offer1_price point1_mw point2_cost"
CELLS = ["0", "1", "2", "50", "900", "900", "0.5", "", "-3", "inf", "x", "1e300"]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(HEADERS.split()), max_size=3, unique=True), st.data())
def test_any_table_gives_a_result_or_a_clear_error(solve, headers, data):
    width = len(headers) + 2
    row = st.lists(st.sampled_from(CELLS), min_size=width, max_size=width).map(",".join)
    rows = data.draw(st.lists(row, min_size=1, max_size=3))
    try:
        solution = solve(",".join(["pmax", "c1", *headers]), *rows, demand_mw=50)
    except InputError as error:
        assert "units.csv" in str(error)
    else:
        assert solution.status in ("solved", "infeasible"), solution.message

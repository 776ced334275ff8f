import csv
import datetime
import io
import math
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridsolve import InputError
from gridsolve.files import read_table, sheets


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")

    def read(content, name="t.csv", **options):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def workbook(**pages):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in pages.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("knows", [lambda _: False, lambda text: text == "name"])
@pytest.mark.parametrize(
    "content",
    [
        "name,p,q\nSão João,1.5,1200\nB,2,-3\n",
        "name;p;q\r\nSão João;1,5;1.200\r\nB;2;−3\r\n".encode("utf-8-sig"),
        "name\tp\tq\nSão João\t1,5\t1 200\nB\t2\t-3".encode("utf-16"),
        "name;p;q\nSão João;1,5;1200\nB;2;-3\n".encode("cp1252"),
        "sep=|\nname|p|q\nSão João|1.5|1.2E+03\nB|2|-3\n",
        "Units, as of May\n\nname,p,q\n\nSão João,1.5,1200\n,,\nB,2,-3\n,,\n",
        "Units;;\nmade in 2024, by us;;\nname;p;q;\nSão João;1,5;1200;\nB;2;-3;\n",
        '# Smith, 1993, p. 4\n"name", "p", "q"\n"São João", 1.5, "1,200"\n# old\nB, 2, -3\n',
        ",name,p,q\n,São João,150%,$1200\n,B,2,-3\n",
    ],
)
def test_the_same_table_however_it_is_saved(read, content, knows):
    table = read(content, knows=knows)
    assert list(table.columns) == ["name", "p", "q"]
    assert table.texts("Name") == ["São João", "B"]
    assert table.numbers("p").tolist() == [1.5, 2]
    assert table.numbers("q").tolist() == [1200, -3]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("speed\n5,5\n6\n7,25\n", "speed"),
        ("Mast 3, north\nspeed\n5.5\n6\n7.25\n", "speed"),
        ("speed\nm/s\n5.5\n6\n7.25\n", "speed (m/s)"),
        ("5.5\n6\n7.25\n", "column 1"),
    ],
)
def test_a_single_column(read, content, name):
    table = read(content)
    assert list(table.columns) == [name]
    assert table.has_header == (name != "column 1")
    assert table.numbers(name).tolist() == [5.5, 6, 7.25]


def test_labels_stay_as_written(read):
    table = read("when;load\n01.02.2024 00:00;1,050\n007;1\n#1;2\n")
    assert table.texts("when") == ["01.02.2024 00:00", "007", "#1"]
    assert table.numbers("load").tolist() == [1.05, 1, 2]


def test_gaps(read):
    table = read("t,v\n1,\n2,NA\n3,4\n")
    np.testing.assert_equal(table.numbers("v", blank=math.nan), [math.nan, math.nan, 4])
    with pytest.raises(InputError, match=r"line 3, column 'v': expected a number, not 'NA'"):
        table.numbers("v", blank=0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows below the header"),
        ("a,a\n1,2\n", "two columns are called 'a'"),
        ("a,c\n1,2\n", "no column 'b'"),
        ("a,b\n\n1,x\n2,\n", r"line 3, column 'b': .*'x'\n.*line 4, column 'b': the cell is empty"),
        ("a,b\n1,2,5\n2,3,5\n", "line 2: has 3 cells, but the header on line 1 has 2"),
        ('a,b\n1,2\n"x,3\n4,5\n', "line 3: a quote is never closed"),
        ('a,b\n1,"1,250"\n', "may mean 1.25 or 1250"),
        ("a;b\n1;1.250\n", "may mean 1.25 or 1250"),
        ("a,b\n1,1_0\n", "expected a number"),
    ],
)
def test_mistakes_are_placed(read, content, message):
    with pytest.raises(InputError, match=rf"(?s)t\.csv.*{message}"):
        read(content).numbers("b")


def test_a_workbook(read):
    rows = [["Title"], [], ["time", "p"], [datetime.datetime(2024, 5, 1, 6), 1.125], [7, "2,5"]]
    content = workbook(notes=[["About"], ["this"]], data=rows)
    for options in ({"sheet": "data"}, {"knows": lambda text: text == "p"}):
        table = read(content, "t.xlsx", **options)
        assert table.texts("time") == ["2024-05-01 06:00:00", "7"]
        assert table.numbers("p").tolist() == [1.125, 2.5]
    with pytest.raises(InputError, match="did you mean 'data'"):
        read(content, "t.xlsx", sheet="date")


def test_a_formula_without_a_value_is_not_blank(read):
    table = read(workbook(s=[["a", "b"], [1, "=A2*2"]]), "t.xlsx")
    with pytest.raises(InputError, match=r"sheet 's', line 2, column 'b'.*=A2\*2"):
        table.numbers("b", blank=0)


def test_limits(read, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_CELLS", 10)
    monkeypatch.setattr(sheets, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 10 cells"):
        read("a,b\n" + "1,2\n" * 9)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(2**21))
    with pytest.raises(InputError, match="unpacks to more"):
        read(packed.getvalue(), "t.xlsx")


@settings(max_examples=100)
@given(
    rows=st.lists(st.lists(st.floats(allow_nan=False), min_size=2, max_size=2), min_size=1),
    style=st.sampled_from([",.", ";,", "\t."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    title=st.sampled_from(["", "A title\n", "Made on 3 May, by us\n\n"]),
)
def test_numbers_come_back(read, rows, style, encoding, title):
    delimiter, mark = style
    cells = [[f"r{i}", *(repr(v).replace(".", mark) for v in row)] for i, row in enumerate(rows)]
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows([["id", "x", "y"], *cells])
    table = read((title + text.getvalue()).encode(encoding))
    assert np.column_stack([table.numbers("x"), table.numbers("y")]).tolist() == rows


@settings(max_examples=300)
@given(st.binary() | st.text('ab1205,;.\t\n\n"# -e%(/'))
def test_any_text_gives_a_table_or_a_clear_error(read, content):
    try:
        table = read(content)
        for name in table.columns:
            assert len(table.texts(name)) == len(table.numbers(name)) == len(table) > 0
    except InputError as error:
        assert "t.csv" in str(error)


@given(st.data())
def test_a_damaged_workbook_gives_a_table_or_a_clear_error(read, data):
    whole = zipfile.ZipFile(io.BytesIO(workbook(s=[["a", "b"], [1, 2]])))
    victim = data.draw(st.sampled_from(sorted(whole.namelist())))
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name in whole.namelist():
            content = whole.read(name)
            if name == victim:
                cut = data.draw(st.integers(0, 500))
                content = content[:cut] + data.draw(st.binary(max_size=3)) + content[cut + 2 :]
            archive.writestr(name, content)
    try:
        assert len(read(packed.getvalue(), "t.xlsx")) == 1
    except InputError as error:
        assert "t.xlsx" in str(error)


@pytest.mark.parametrize(
    ("names", "code_page"),
    [(["Geração", "Süd €"], "cp1252"), (["Костромская ГРЭС", "Рязанская станция"], "cp1251")],
)
def test_windows_code_pages(read, names, code_page):
    content = "name;p\n" + "".join(f"{name};1\n" for name in names)
    assert read(content.encode(code_page)).texts("name") == names


def test_a_stray_byte_does_not_spoil_utf_8(read):
    content = "name;p\nGeração Süd é;1\n".encode() + b"x\x92;2\n"
    assert read(content).texts("name") == ["Geração Süd é", "x\ufffd"]


@pytest.mark.parametrize(
    ("first", "rows"), [(",-", 1), ("(h),MW", 1), ("1/2/2024,-", 2), (",n/a", 2)]
)
def test_only_a_row_of_units_is_taken_out(read, first, rows):
    assert len(read(f"t,v\n{first}\n2,3\n")) == rows

import re

import numpy as np
import pytest

from gridsolve import InputError
from gridsolve_plugins.matpower.language import evaluate, scanner
from tests.plugins.matpower.samples import CASE, NEXT_LINE, changed

INF = np.inf


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("x = 50/3", [[50 / 3]]),
        ("x = [12/sqrt(3) 1e3 1.5D-1 .5 5.]", [[12 / 3**0.5, 1000, 0.15, 0.5, 5]]),
        ("x = [1 -2]", [[1, -2]]),
        ("x = [1 - 2]", [[-1]]),
        ("x = [1-2, 3 +4, 5+ 6, (1 -2)]", [[-1, 3, 4, 11, -1]]),
        ("a = 2; x = [a (3) a' -a]", [[2, 3, 2, -2]]),
        ("x = [-2^2, 2^-1, 2^3^2, 2*-3, 1+2*3, 8/2/2]", [[-4, 0.5, 64, -6, 7, 2]]),
        ("x = [Inf -Inf inf 1/0]", [[INF, -INF, INF, INF]]),
        ("x = [1, 2,; 3, 4,\n]", [[1, 2], [3, 4]]),
        ("x = [1 2 % a ] ' [\n\n% 9 9\n3 4]", [[1, 2], [3, 4]]),
        ("x = [1 ... and\n 2; 3 ...\n 4\n5...\n-6]", [[1, 2], [3, 4], [5, -6]]),
        ("x = [1 2 ...\n pi*0 4]", [[1, 2, 0, 4]]),
        ("x = [1 2\n3 - 1 4\n5 6\n1/2 8\n9 0]", [[1, 2], [2, 4], [5, 6], [0.5, 8], [9, 0]]),
        ("x = [1\n%{\n2\n%{\n3\n%}\n4\n%}\n5]", [[1], [5]]),
        ("x = 1 %{\nx = 2 # Octave", [[2]]),
        ("x = [1 2; 3 4]'", [[1, 3], [2, 4]]),
        ("x = 1./[1 2].^2", [[1, 0.25]]),
        ("x = [1:3, 10:-5:0, 1:0]", [[1, 2, 3, 10, 5, 0]]),
        ("a = [1 2 3; 4 5 6]; x = [a(end, 1) a(1, end) a(end) a(2) a(end-1)]", [[4, 3, 6, 4, 3]]),
        ("a = [1 2; 3 4]; x = a(:)", [[1], [3], [2], [4]]),
        ("a = [1 2; 3 4]; x = a(min(end, 9), :)", [[3, 4]]),
        ("x = [1 2; 3 4]; x(x(:, 1) > 2, 2) = 0", [[1, 2], [3, 0]]),
        ("x = [1 2; 3 4]; x(find(x(:, 1) == 1), :) = []", [[3, 4]]),
        ("x = [1 2]; x(end + 1, :) = [3 4]; x(:, 3) = [5 6]", [[1, 2, 5], [3, 4, 6]]),
        ("x(2, 2) = 1", [[0, 0], [0, 1]]),
        ("x = [1 2]; y = x; y(1) = 9", [[1, 2]]),
        ("x = [[1; 2], ones(2, 1); zeros(1, 2)]", [[1, 1], [2, 1], [0, 0]]),
        ("a = ones(2, 3); x = [size(a) size(a, 2) numel(a) sum(sum(a))]", [[2, 3, 3, 6, 6]]),
        ("x = [round([0.5 -2.5]) max([1 7]) min([1 7], 3)]", [[1, -3, 7, 1, 3]]),
        ("x = repmat([1 2], 2, 1)", [[1, 2], [1, 2]]),
        ("x = sparse([1; 2], [2; 1], [5; 6], 2, 3)", [[0, 5, 0], [6, 0, 0]]),
        ("s = struct('a', 2); s.if.b = 3; x = s.a * s.if.b", [[6]]),
        ("x = 1; if 0, x = system('ls'); for k = 1:2, x(end) = 3; end, end", [[1]]),
        ("if 0\nx = 1\nelseif 2 > 1 && ~0\nx = 2\nelse\nx = 3\nend", [[2]]),
        ("if [1 0], x = 1; else if 1, x = 2; end, end", [[2]]),
        ("define_constants; x = [PD ANGMIN MU_PMAX APF COST]", [[3, 12, 22, 21, 5]]),
        ("[~, ~, ~, ~, a, b] = idx_bus; x = [a b]", [[1, 2]]),
    ],
)
def test_values_are_matlabs(code, expected):
    np.testing.assert_array_equal(evaluate(f"{code}\nmpc.x = x;")["x"], expected)


def test_cell_arrays_hold_texts_and_numbers():
    case = evaluate("mpc.a = {\n'it''s 5%';\n'b;]'\n}; mpc.a{3} = \"c\"; mpc.b = {1 'x'; -2, 'y'}")
    assert case["a"].tolist() == [["it's 5%"], ["b;]"], ["c"]]
    assert case["b"].tolist() == [[1, "x"], [-2, "y"]]


@pytest.mark.parametrize(
    "text",
    [
        CASE.replace(";\n", "\n"),
        CASE.replace("mpc", "grid"),
        CASE.replace("\n", "\r\n"),
        CASE.replace("\n", "\r"),
        re.sub(r"(?<=\d) +(?=[-\d])", ", ", CASE),
        re.sub(r"(?<=\d) +(?=[-\d])", "\N{NO-BREAK SPACE}", CASE),
        re.sub(r"(?<=\d);\n", "; ...\n", CASE).replace("...\nmpc", "\nmpc"),
        changed("function mpc = three", "clear all; clc"),
        changed("function mpc = three", "% about\nfunction [mpc] = 3-bus()"),
        CASE + "end\n",
        CASE + "return\nmpc.baseMVA = 1;",
        CASE + "function helper\nsystem('ls')\n",
        CASE + "%{\nmpc.baseMVA = 1;\n%}\n\x1a",
    ],
)
def test_spellings_of_one_case(read, text):
    assert read(text) == read(CASE)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(read, encoding):
    names = ["São João", "Ribeirão", "Estação três"]
    text = f"% Rede de três barras\n{CASE}mpc.bus_name = {{{str(names)[1:-1]}}};"
    assert read(text.encode(encoding)).buses.name.tolist() == names


def test_statements_convert_ohms_and_kilowatts(read):
    network = read(
        CASE + "define_constants\n"
        "zbase = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);\n"
        "mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / zbase;\n"
        "mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(0.8)) / 1e3;\n"
    )
    assert network.branches.x_pu == pytest.approx([0.1 / 529, 0.2 / 529, 0.1 / 529])
    assert network.buses.load_mvar == pytest.approx([0, 0.024, 0.066])


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("system('ls')", "'system' is not supported"),
        ("eval('mpc.baseMVA = 1')", "'eval' is not supported"),
        ("!ls", "'!' is not supported"),
        ("for k = 1:3, mpc.bus(k, 3) = 0; end", "'for' is not supported"),
        ("mpc = scale_load(2, mpc);", "'scale_load' is neither a variable nor a function"),
        ("[a, b] = deal(1, 2);", "'deal' is not supported"),
        ("mpc.baseMVA += 1;", "expected '=', not '+'"),
        ("mpc.baseMVA = 1 2;", "expected the end of the statement, not '2'"),
        ("x = mpc.buss;", "'mpc' has no field 'buss'"),
        ("x = mpc.bus(4, 1);", "beyond the table of 3×13"),
        ("x = mpc.bus(0, 1);", "0 cannot be an index"),
        ("x = mpc.bus * mpc.bus;", "matrix algebra"),
        ("x = 'a' + 1;", "expected numbers"),
        ("x = [1,,2];", "expected a value, not ','"),
        ("x = [1.2.3];", "expected a space"),
        ("x = [2i];", "expected a space"),
        ("mpc.bus(:, 3) = [1 2];", "does not fit 3 places"),
        ("x = [1 2\n3 4", "no closing ']'"),
        ("if 1\nx = 1;", "this 'if' has no 'end'"),
        ("else", "'else' has no 'if'"),
        ("end, mpc.baseMVA = 1;", "after the 'end'"),
        ("x = " + "(" * 5000 + "1", "nested deeper than the limit of 40"),
        ("x = " + "[" * 5000, "nested deeper than the limit of 40"),
        ("x" + ".a" * 5000 + " = 1", "nested deeper than the limit of 40"),
        ("x.a = 1; " + "x.a = x; " * 50, "nested deeper than the limit of 40"),
        ("x = 1:1e12;", "more than 50,000,000 numbers"),
        ("x = 1:Inf;", "more than 50,000,000 numbers"),
        ("x = zeros(1e6);", "more than 50,000,000 numbers"),
        ("x = (1:1e5)' + (1:1e5);", "more than 50,000,000 numbers"),
        ("mpc.bus(1e6, 1e6) = 1;", "more than 50,000,000 numbers"),
        ("x = 1; " + "x = [x x]; " * 60, "more than 50,000,000 numbers"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_give_the_line(read, code, cause):
    with pytest.raises(InputError, match=rf"case\.m: line {NEXT_LINE}: .*{re.escape(cause)}"):
        read(CASE + code)


def test_a_short_row_is_refused_with_its_own_line(read):
    with pytest.raises(InputError, match="line 6: this row has 12 columns, but the rows above"):
        read(changed("20 2  40 10", "20 2  40"))


def test_plain_rows_do_not_count_against_the_limit_on_terms(monkeypatch):
    monkeypatch.setattr(scanner, "MAX_TOKENS", 100)
    assert evaluate("mpc.x = [" + "1 2 3; % c\n" * 500 + "1/2 0 0]")["x"].shape == (501, 3)
    assert evaluate("mpc.x = [" + "1 2 3; " * 500 + "1/2 0 0]")["x"].shape == (501, 3)
    with pytest.raises(InputError, match="more than 100 terms"):
        evaluate("mpc.x = 0" + "+1" * 100)


@pytest.mark.parametrize("text", ["", "% nothing", "x = 1;", "function y = f\ny = 2;"])
def test_other_programs_are_no_case(read, text):
    with pytest.raises(InputError, match="not a MATPOWER case"):
        read(text)

"""Reading a MATPOWER file, against solving its OPF and against NumPy on the bare numbers."""

import re

import numpy as np

import gridsolve
from gridsolve.plugin import installed
from tests.benchmarks.harness import best_time, matpower_case, print_table

TARGET_SHARE = 0.2


def bare_tables(text):
    """The least that any reader must do: no statements, no checks."""
    tables = re.findall(r"= \[([^\]]*)\]", re.sub(r"%.*", "", text))
    return [np.loadtxt(table.replace(";", "").split("\n")) for table in tables]


def timings(path):
    ours, network = best_time(lambda: installed().reader(path).read(path))
    bare, _ = best_time(lambda: bare_tables(path.read_text(encoding="utf-8")))
    return network, ours, bare


def main():
    pglib = [installed().case(f"pglib:case{name}") for name in ("9241_pegase", "78484_epigrids")]
    paths = [case.path for case in pglib] + [matpower_case("case_SyntheticUSA")]
    results = [timings(path) for path in paths]
    print_table(
        ["file", "buses", "read, s", "times NumPy's loadtxt"],
        [[n.name, len(n.buses), f"{ours:.2f}", f"{ours / bare:.1f}"] for n, ours, bare in results],
    )
    network, reading, _ = results[0]
    solving, solution = best_time(lambda: gridsolve.solve(network), repeats=1)
    assert solution.solved
    share = reading / solving
    verdict = "met" if share <= TARGET_SHARE else "missed"
    print_table(
        ["file", "read, s", "OPF, s", "reading's share", f"at most {TARGET_SHARE:.0%}"],
        [[network.name, f"{reading:.2f}", f"{solving:.2f}", f"{share:.0%}", verdict]],
    )


if __name__ == "__main__":
    main()

import itertools
import json

import pytest

import gridsolve


@pytest.fixture
def run(tmp_path):
    """Run scenarios into a new file, and give its lines and the summary."""
    numbers = itertools.count()

    def run(*arguments, **keywords):
        output = tmp_path / f"{next(numbers)}.jsonl"
        summary = gridsolve.scenarios(*arguments, output=output, **keywords)
        text = output.read_text()
        return [json.loads(x, parse_constant=pytest.fail) for x in text.splitlines()], summary

    return run

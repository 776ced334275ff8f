"""The JSON result."""

from collections.abc import Callable

from gridsolve import Solution
from gridsolve.plugin import Formatter, hookimpl


class Json(Formatter[Solution]):
    name = "json"
    suffixes = (".json",)

    def render(self, result: Solution) -> str:
        return result.to_json()


@hookimpl
def register_formatters(register: Callable[[type], None]) -> None:
    register(Json)

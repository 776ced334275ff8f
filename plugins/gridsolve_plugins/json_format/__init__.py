"""The JSON result."""

from collections.abc import Callable

from gridsolve import ScenarioSummary, Solution
from gridsolve.plugin import Formatter, hookimpl


class Json(Formatter[Solution | ScenarioSummary]):
    name = "json"
    suffixes = (".json",)

    def render(self, result: Solution | ScenarioSummary) -> str:
        return result.to_json()


class ScenariosJson(Json):
    subject = "scenarios"


@hookimpl
def register_formatters(register: Callable[[type], None]) -> None:
    register(Json)
    register(ScenariosJson)

"""Fill the template with a result's outline and figures."""

import base64
import hashlib
import io
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from gridsolve.files import printable
from gridsolve.report import figures, outline

_MOST_ROWS = 500
# Only marks that are too many for vectors are stored at this resolution.
_DOTS_PER_INCH = 200
_UNITS = {"_mw": "MW", "_mvar": "Mvar", "_pu": "pu", "_kg_h": "kg/h", "_deg": "degrees"}


def page(result: Any) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    content, script = outline(result, _MOST_ROWS), _asset("tables.js")
    return environment.from_string(_asset("page.html")).render(
        content=content,
        facts=[(_label(key), value) for key, value in content.facts.items()],
        pictures={name: _picture(figure) for name, figure in figures(result).items()},
        style=Markup(_asset("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _label(key: str) -> str:
    suffix = next((suffix for suffix in _UNITS if key.endswith(suffix)), "")
    name = key.removesuffix(suffix).replace("_", " ")
    return f"{name}, {_UNITS[suffix]}" if suffix else name


def _picture(figure: Figure) -> dict[str, object]:
    """As an image of its own, an SVG shares no ids with the page and can run nothing."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", dpi=_DOTS_PER_INCH, metadata={"Date": None})
    return {"svg": base64.b64encode(buffer.getvalue()).decode(), "text": figure.get_label()}

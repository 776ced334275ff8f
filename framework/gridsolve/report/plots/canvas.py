"""The look that all figures share. Nothing here touches pyplot or Matplotlib's global settings."""

import io
import math
from collections.abc import Sequence
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, ScalarFormatter

from gridsolve.files import printable

BLUE, ORANGE, RED, GREEN = "#1f66b3", "#e08a00", "#c92a2a", "#1a936f"
PALE_BLUE, BAND, GREY = "#a9c9ea", "#e1e6ec", "#5b6572"
SERIES = BLUE, ORANGE, GREEN, "#b5489b", "#4db4e0", "#c94f1e", "#6f5bd0", "#57606a"
SMALL = 8.5
# Beyond this many marks, a vector file stores them as one image.
MANY_MARKS = 300

_WIDTH, _HEADING, _ROW = 6.4, 0.58, 1.75
_MARKERS = "osD^vP"


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only after pyplot has set its backend up."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def canvas(
    title: str,
    finding: str,
    panels: int = 1,
    *,
    columns: int = 3,
    height: float = 3.9,
    row_height: float = _ROW,
) -> tuple[Figure, list[Axes]]:
    """A figure under a title and one line on what it shows. Together they are its label."""
    columns = min(panels, columns)
    rows = math.ceil(panels / columns)
    height = max(height, _HEADING + rows * row_height)
    layout = ConstrainedLayoutEngine(rect=(0.005, 0.005, 0.985, 0.995 - _HEADING / height))
    figure = _Figure((_WIDTH, height), layout=layout)
    figure.set_label(f"{title}. {finding}")
    figure.text(0.015, 1 - 0.25 / height, plain(title, 60), size=12, weight="bold")
    figure.text(0.015, 1 - 0.46 / height, plain(finding, 96), size=SMALL, color=GREY)
    return figure, [_styled(figure.add_subplot(rows, columns, k + 1)) for k in range(panels)]


def _styled(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#aab2bc")
    axes.tick_params(labelsize=SMALL, length=3, color="#aab2bc")
    axes.grid(axis="y", color="#aab2bc", alpha=0.25, linewidth=0.7)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        formatter = ScalarFormatter(useOffset=False, useMathText=False)
        formatter.set_powerlimits((-6, 9))
        axis.set_major_formatter(formatter)
        axis.label.set_fontsize(SMALL + 0.5)
    return axes


def drawable(text: str) -> bool:
    """Whether the font has every character."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return all(font.get_char_index(ord(character)) for character in text)


def plain(text: str, longest: int = 32) -> str:
    """Text that Matplotlib draws as it stands: no mathematics between dollar signs, no boxes."""
    text = printable(text)
    if len(text) > longest:
        # Names often differ only at their ends.
        text = f"{text[: longest // 2]}…{text[len(text) - (longest - 1) // 2 :]}"
    if not drawable(text):
        text = "".join(character if drawable(character) else "?" for character in text)
    # A legend leaves out a label that starts with an underscore.
    return " " * text.startswith("_") + text.replace("$", r"\$")


def name_panel(axes: Axes, title: str, x_ticks: int = 4) -> None:
    axes.set_title(plain(title, 30), size=SMALL + 0.5, loc="left")
    axes.xaxis.set_major_locator(MaxNLocator(x_ticks))


def series_style(position: int) -> dict[str, Any]:
    """Colour and marker both change, so that a print in grey tells series apart too."""
    return {"color": SERIES[position % len(SERIES)], "marker": _MARKERS[position % len(_MARKERS)]}


def plain_logarithmic(axis: Axis) -> None:
    """Label a logarithmic axis without the parser of mathematics, which threads cannot share."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("e-0", "e-")))
    axis.set_minor_formatter(NullFormatter())


def ranked_rows(axes: Axes, labels: Sequence[str], longest: int = 32) -> None:
    """Name rows 0, 1, ... from the top down. A short list keeps the bars as thin as a long one."""
    axes.set_yticks(range(len(labels)), [plain(label, longest) for label in labels])
    axes.set_ylim(max(len(labels), 5) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)
    axes.grid(axis="x", color="#aab2bc", alpha=0.25, linewidth=0.7)


def with_legend(figure: Figure, columns: int = 5) -> Figure:
    """One legend below all panels, each label once."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=columns,
            fontsize=SMALL,
            frameon=False,
            handlelength=1.6,
            columnspacing=1.4,
        )
    return figure

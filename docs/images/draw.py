"""Draw the README's pictures again: python docs/images/draw.py"""

from pathlib import Path

import gridsolve
from gridsolve.report import figures

for case, name in (("ieee118", "dispatch"), ("wind30-case2", "wind")):
    figure = figures(gridsolve.solve(case))[name]
    figure.savefig(Path(__file__).with_name(f"{name}.png"), dpi=130)

"""Figures in one style. They need no display, and never touch pyplot's state."""

import io
import os
import threading
import warnings
from pathlib import Path

from tourq.files import check_output, replacing
from tourq_solvers.base.errors import TourqError

try:
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection as LineCollection
    from matplotlib.collections import PolyCollection as PolyCollection
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch as Patch
except ImportError:
    raise TourqError("pictures need the package matplotlib, from tourq's extra `plot`") from None

SUFFIXES = (".png", ".svg")
INK, ACCENT, BOUND, MUTED, ALERT = "#1d2733", "#1f5fbf", "#c77700", "#8a94a0", "#c62828"
DOTS_PER_INCH = 130

_rendering = threading.Lock()  # Matplotlib's fonts are not safe to share between threads


class Picture(Figure):
    """A figure that also displays itself in a notebook."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__((width, height), dpi=DOTS_PER_INCH, layout="constrained")

    def rendered(self, kind: str = "png") -> bytes:
        with _rendering, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a label in a script that the font lacks
            self.savefig(data := io.BytesIO(), format=kind)
        return data.getvalue()

    def write(self, path: str | os.PathLike[str]) -> None:
        check_output(path := Path(path), SUFFIXES)
        with replacing(path) as temporary:
            temporary.write_bytes(self.rendered(path.suffix.lower()[1:]))

    def _repr_png_(self) -> bytes:
        return self.rendered()


def styled(axes: Axes, title: str, x: str = "", y: str = "") -> Axes:
    axes.set_title(title, loc="left", fontsize=11, color=INK, parse_math=False)
    axes.set(xlabel=x, ylabel=y)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(color=MUTED, labelsize=9)
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 10))
    return axes


def empty(axes: Axes, message: str) -> None:
    axes.text(0.5, 0.5, message, color=MUTED, ha="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])

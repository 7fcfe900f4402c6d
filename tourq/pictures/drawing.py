"""A drawing's shapes, with the idle moves between them."""

import numpy as np

from tourq.drawings.opening import reopened
from tourq.layout import Layout
from tourq.pictures.canvas import ACCENT, ALERT, INK, Axes, LineCollection, Picture, styled
from tourq.wording import length
from tourq_solvers.base.arrays import Array

_SHAPES_AT_FULL_WIDTH = 300


class DrawingPlot:
    def __init__(self, layout: Layout) -> None:
        assert layout.drawing is not None
        self._layout = layout
        self._drawing = layout.drawing
        ordering = reopened(layout.drawing)
        moves_made = slice(None if layout.closed else -1)
        self.moves_before = ordering.analysis.moves_as_given()[moves_made]
        self.outlines = ordering.document.outlines
        if ordering.fits(layout.points, layout.route):
            self.moves_after = ordering.idle_moves(layout.route)[moves_made]
        else:
            self.moves_after = _moves_between_strokes(layout)

    def before_and_after(self, name: str, cost: float) -> Picture:
        picture = Picture(12, 6)
        before, after = picture.subplots(1, 2)
        unit = self._drawing.unit
        travel = self._drawing.travel_before(self._layout.closed)
        styled(before, f"{name}: {length(travel)} {unit} of idle travel")
        self._draw(before, self.moves_before)
        styled(after, f"Ordered: {length(cost)} {unit}")
        self.draw_after(after)
        return picture

    def draw_after(self, axes: Axes) -> None:
        self._draw(axes, self.moves_after)

    def _draw(self, axes: Axes, moves: Array) -> None:
        width = min(1.0, max(0.15, (_SHAPES_AT_FULL_WIDTH / (1 + len(self.outlines))) ** 0.5))
        axes.add_collection(LineCollection(self.outlines, color=INK, lw=0.6 * width, alpha=0.6))
        axes.add_collection(LineCollection(list(moves), color=ACCENT, lw=width, label="idle move"))
        if dots := [outline[0] for outline in self.outlines if len(outline) == 1]:
            axes.plot(*np.transpose(dots), ".", color=INK, markersize=4 * width)
        axes.plot(*self._drawing.rules.home, "*", color=ALERT, markersize=13, label="home")
        axes.autoscale()
        axes.set_aspect(1, "datalim")
        axes.grid(False)
        if self._drawing.suffix == ".svg":
            axes.invert_yaxis()
        axes.legend(
            frameon=False, fontsize=9, loc="upper right", bbox_to_anchor=(1, -0.04), ncols=2
        )


def _moves_between_strokes(layout: Layout) -> Array:
    """Derive the moves from the job's nodes alone, for a drawing that another release read."""
    line = layout.line()
    moves = np.stack((line[:-1], line[1:]), axis=1)
    if layout.fixed_legs is None:
        return moves
    place = np.empty(len(layout.points), int)
    place[layout.route] = np.arange(len(layout.route))
    return np.delete(moves, place[layout.fixed_legs].min(axis=1), axis=0)

"""What the user is told about a drawing: a summary, warnings and advice."""

import math

import numpy as np

from tourq.drawings.analysis import Analysis
from tourq.wording import tally
from tourq_solvers.base.option_names import option
from tourq_solvers.model.spec import counted

_MIN_SAVING_TO_ADVISE = 0.25
_MIX = ("layers", "ignore")


def summary(analysis: Analysis) -> str:
    document, strokes = analysis.document, analysis.strokes
    pieces = document.pieces
    contours = sum(stroke.is_closed for stroke in strokes)
    layers = len({piece.layer if analysis.rules.keeps_layers else 0 for piece in pieces})
    pens = len({piece.pen for piece in pieces} - {None})
    text = (
        f"{document.format} in {document.unit}; shapes: {len(pieces):,}, joined into "
        f"{counted(len(strokes) - contours, 'stroke')} and {counted(contours, 'contour')}; "
        f"layers: {layers}"
    )
    return f"{text}; pens: {pens}" if pens > 1 else text


def warnings(analysis: Analysis) -> list[str]:
    document = analysis.document
    messages = list(document.warnings)
    if document.kept:
        messages.append(f"these are kept as they are, and not ordered: {tally(document.kept)}")
    if reasons := analysis.restraints.reasons:
        messages.append(
            f"so that the picture stays the same, {_shapes(reasons.total())} kept whole, and in "
            f"place where that matters: {tally(reasons)}"
        )
    if not document.pieces:
        messages.append("the drawing has no strokes to order")
    if num_doubled := int(analysis.is_duplicate.sum()):
        doubled = f"{_shapes(num_doubled)} doubled, on top of a line of the same layer and style"
        if analysis.rules.drops_duplicates:
            messages.append(f"{doubled}; the copies are dropped")
        else:
            messages.append(f"{doubled}; {option('drop_duplicates', True)} drops the copies")
    if analysis.rules.inside_first:
        messages += _about_nesting(analysis)
    return messages


def advice(analysis: Analysis) -> str | None:
    saving = analysis.saving_without_layers()
    if saving < _MIN_SAVING_TO_ADVISE:
        return None
    return (
        f"{option(*_MIX)} would save about {saving:.0%} of the travel, "
        "if layers and pens may be mixed"
    )


def _about_nesting(analysis: Analysis) -> list[str]:
    pairs, gaps, is_complete = analysis.nesting
    messages = []
    inner, outer = analysis.section_of_stroke[pairs].T
    is_restrained = analysis.restraints.stretch.any()
    if num_late := len(np.unique(pairs[inner > outer, 0])):
        late = f"{_shapes(num_late)} inside a contour that is cut earlier, since it"
        remedy = f"{option(*_MIX)} mixes layers and pens, and so can cut the inner shapes first"
        if not analysis.rules.keeps_layers:
            messages.append(f"{late} or a shape between them stays in its place")
        elif is_restrained:
            messages.append(f"{late} has an earlier layer or pen, or stays in its place; {remedy}")
        else:
            messages.append(f"{late} has an earlier layer or pen; {remedy}")
    if gaps:
        messages.append(
            f"lines with gaps of up to {max(gaps):.3g} {analysis.document.unit} are taken for "
            "rims, and what lies inside them is cut first; "
            f"a {option('tolerance')} of {_rounded_up(max(gaps))} joins such lines into contours"
        )
    if not is_complete:
        messages.append(
            "too many lines cross to tell which loose ones form rims, so only closed contours "
            f"wait for what is inside them; a wider {option('tolerance')} closes more"
        )
    return messages


def _rounded_up(length: float) -> str:
    """Round up to two significant digits."""
    step = 10.0 ** (math.floor(math.log10(length)) - 1)
    return f"{(math.floor(length / step + 1e-6) + 1) * step:.3g}"


def _shapes(count: int) -> str:
    return "1 shape is" if count == 1 else f"{count:,} shapes are"

"""Computes each element's style from its attributes, the style sheets and what it inherits."""

import re
from functools import cached_property, lru_cache
from typing import Any

from tinycss2 import color3

from tourq.drawings.document import Look
from tourq.drawings.svg.sheet import StyleSheet, inline_declarations

GEOMETRY = ("x", "y", "width", "height", "rx", "ry", "cx", "cy", "r", "d")

_EFFECTS = ("opacity", "clip-path", "mask", "filter", "mix-blend-mode", "isolation")
"""Properties that are not inherited, but act on a group and its contents as a whole."""
_NOT_INHERITED = frozenset(
    (*_EFFECTS, *GEOMETRY, "display", "transform", "transform-origin", "transform-box")
) | {"vector-effect", "animation", "animation-name", "translate", "rotate", "scale"}
_MARKERS = ("marker-start", "marker-mid", "marker-end")
_ATTRIBUTES = frozenset(
    (*_EFFECTS, *_MARKERS, "color", "display", "fill", "fill-opacity", "fill-rule", "font-size")
) | {"marker", "paint-order", "transform-origin", "vector-effect", "visibility", "writing-mode"}
_ATTRIBUTES |= {"stroke", "stroke-width", "stroke-opacity", "stroke-dasharray", "stroke-dashoffset"}
_ATTRIBUTES |= {"stroke-linecap", "stroke-linejoin", "stroke-miterlimit"}
_WITHOUT_EFFECT = ("none", "normal", "auto")
_VARIABLE = re.compile(r"var\(\s*(--[\w-]+)\s*(?:,([^()]*))?\)")


class Style:
    """A computed style, shared by all elements with the same declarations and parent style."""

    def __init__(self, outer: "Style | None", declared: dict[str, str]) -> None:
        inherited = {} if outer is None else outer.inherited
        self.own: dict[str, str] = {k: v for k, v in declared.items() if k in _NOT_INHERITED}
        self.inherited: dict[str, str] = inherited | {
            name: value for name, value in declared.items() if name not in _NOT_INHERITED
        }
        self.effects = {
            name: value
            for name in _EFFECTS
            if (value := self.own.get(name, "none")) not in _WITHOUT_EFFECT
            and not (name == "opacity" and _is_opaque(value))
        }
        outer_effects: Look = () if outer is None else outer._all_effects
        self._all_effects: Look = (*outer_effects, *self.effects.items())

    @cached_property
    def look(self) -> Look:
        effects = ", ".join(f"{name}: {value}" for name, value in self._all_effects)
        return (*sorted(self.inherited.items()), ("effects", effects or "none"))

    @cached_property
    def stroke(self) -> str | None:
        return self._paint("stroke", "none")

    @cached_property
    def fill(self) -> str | None:
        return self._paint("fill", "black")

    @property
    def is_displayed(self) -> bool:
        return self.own.get("display") != "none"

    @cached_property
    def is_visible(self) -> bool:
        """Unlike `display`, a descendant can override `visibility`."""
        return self.inherited.get("visibility") not in ("hidden", "collapse")

    @cached_property
    def has_markers(self) -> bool:
        return any(self.inherited.get(name, "none") != "none" for name in _MARKERS)

    @cached_property
    def has_dashes(self) -> bool:
        dashes = self.inherited.get("stroke-dasharray", "none")
        return self.stroke is not None and re.search("[1-9]|var", dashes) is not None

    @cached_property
    def has_translucent_stroke(self) -> bool:
        if self.stroke is None:
            return False
        colour = color3.parse_color(self._resolved("stroke", "none"))
        is_opaque = _is_opaque(self.inherited.get("stroke-opacity", "1"))
        return not is_opaque or "opacity" in self.effects or getattr(colour, "alpha", 1) < 1

    def _paint(self, name: str, default: str) -> str | None:
        value = self._resolved(name, default)
        return None if value.lower() in ("none", "transparent") else _colour(value)

    def _resolved(self, name: str, default: str) -> str:
        value = self.inherited.get(name, default)
        if value.lower() == "currentcolor":
            value = self.inherited.get("color", "black")
        if variable := _VARIABLE.fullmatch(value):
            value = self.inherited.get(variable[1].lower(), variable[2] or value)
        return value.strip()


class Styles:
    def __init__(self, sheet: StyleSheet) -> None:
        self._sheet = sheet
        self._known: dict[Any, Style] = {}

    def of(self, element: Any, outer: Style | None) -> Style:
        attributes = tuple([item for item in element.items() if item[0] in _ATTRIBUTES])
        key = (outer, attributes, self._sheet.declarations.get(element, ()), element.get("style"))
        if key not in self._known:
            self._known[key] = Style(outer, _cascade(*key[1:]))
        return self._known[key]


def is_paint_server(paint: str | None) -> bool:
    """Tell a gradient or a pattern from a plain colour."""
    return paint is not None and paint.startswith("url(")


def inline_font_sizes(element: Any) -> list[str]:
    declared = inline_declarations(element.get("style", ""))
    sizes = [value for name, value, _ in declared if name == "font-size"]
    return sizes or [size for size in [element.get("font-size")] if size]


def _cascade(attributes: Any, from_sheet: Any, inline: str | None) -> dict[str, str]:
    declarations = (*from_sheet, *inline_declarations(inline or ""))
    ranked = sorted(declarations, key=lambda declaration: declaration.is_important)
    declared = {}
    for name, value, *_ in (*attributes, *ranked):
        for each in _MARKERS if name == "marker" else (name,):
            declared[each] = value.strip()
    return {name: value for name, value in declared.items() if value not in ("inherit", "")}


@lru_cache(maxsize=1024)
def _colour(text: str) -> str:
    """Normalise a colour, so that red and #f00 are one pen."""
    colour = color3.parse_color(text)
    if not isinstance(colour, color3.RGBA):
        return text
    return "#" + "".join(f"{round(255 * min(max(part, 0), 1)):02x}" for part in colour[:3])


def _is_opaque(opacity: str) -> bool:
    try:
        return float(opacity.removesuffix("%")) >= (100 if opacity.endswith("%") else 1)
    except ValueError:
        return False

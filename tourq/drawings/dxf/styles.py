"""The attributes that an entity inherits from its layer, and from the insert that draws it."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from ezdxf.lldxf import const

from tourq.drawings.document import Look

_WHITE = 7


class Style(NamedTuple):
    """An entity's attributes, with BYBLOCK and layer 0 resolved from its inserts."""

    layer: str = "0"
    color: int = const.BYLAYER
    true_color: int | None = None
    linetype: str = "BYLAYER"
    lineweight: int = const.LINEWEIGHT_BYLAYER
    transparency: int | None = None

    def put_on(self, entity: Any) -> None:
        for name, value in self._asdict().items():
            if value is None or value == entity.dxf.dxf_default_value(name):
                entity.dxf.discard(name)
            else:
                entity.dxf.unprotected_set(name, value)
        entity.dxf.unprotected_set("layer", self.layer)


class Layers:
    def __init__(self, file: Any) -> None:
        self._styles = {layer.dxf.name.casefold(): _style_of_layer(layer) for layer in file.layers}
        self._hidden = {
            layer.dxf.name.casefold()
            for layer in file.layers
            if layer.is_off() or layer.is_frozen()
        }
        self._looks: dict[Style, tuple[Hashable, Look]] = {}

    def is_hidden(self, entity: Any, is_in_a_block: bool) -> bool:
        """In a block, layer 0 stands for the insert's layer."""
        if _attribute(entity, "invisible"):
            return True
        layer = _attribute(entity, "layer", "0")
        return layer.casefold() in self._hidden and not (is_in_a_block and layer == "0")

    def style_of(self, entity: Any, insert: Style | None) -> Style:
        """Resolve BYBLOCK to the insert's value, which may in turn come from the insert's layer."""
        own = Style(*(_attribute(entity, *item) for item in Style._field_defaults.items()))
        if insert is None:
            return own
        if own.layer == "0":
            own = own._replace(layer=insert.layer)
        if own.layer.casefold() != insert.layer.casefold():
            insert = self._resolved(insert)
        if own.color == const.BYBLOCK and own.true_color is None:
            own = own._replace(color=insert.color, true_color=insert.true_color)
        if own.linetype.upper() == "BYBLOCK":
            own = own._replace(linetype=insert.linetype)
        if own.lineweight == const.LINEWEIGHT_BYBLOCK:
            own = own._replace(lineweight=insert.lineweight)
        if own.transparency == const.TRANSPARENCY_BYBLOCK:
            own = own._replace(transparency=insert.transparency)
        return own

    def pen_and_look(self, style: Style) -> tuple[Hashable, Look]:
        if style not in self._looks:
            resolved = self._resolved(style)
            pen = str(resolved.color or _WHITE)
            if resolved.true_color is not None:
                pen = f"#{resolved.true_color & 0xFFFFFF:06x}"
            look = (
                ("layer", resolved.layer.casefold()),
                ("colour", pen),
                ("line type", resolved.linetype.upper()),
                ("line weight", resolved.lineweight),
                ("transparency", resolved.transparency),
            )
            self._looks[style] = (pen, look)
        return self._looks[style]

    def _resolved(self, style: Style) -> Style:
        """Replace BYLAYER with the layer's values."""
        layer = self._styles.get(style.layer.casefold(), _UNDEFINED_LAYER)
        if style.color == const.BYLAYER and style.true_color is None:
            style = style._replace(color=layer.color, true_color=layer.true_color)
        if style.linetype.upper() == "BYLAYER":
            style = style._replace(linetype=layer.linetype)
        if style.lineweight == const.LINEWEIGHT_BYLAYER:
            style = style._replace(lineweight=layer.lineweight)
        return style


_UNDEFINED_LAYER = Style(color=_WHITE, linetype="Continuous", lineweight=const.LINEWEIGHT_DEFAULT)


def _style_of_layer(layer: Any) -> Style:
    dxf = layer.dxf
    return Style(dxf.name, abs(dxf.color), dxf.get("true_color"), dxf.linetype, dxf.lineweight)


def _attribute(entity: Any, name: str, default: Any = None) -> Any:
    """Read an attribute safely. An entity that ezdxf does not know may not even have a layer."""
    return entity.dxf.get(name, default) if entity.dxf.hasattr(name) else default

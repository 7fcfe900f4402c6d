"""Loads a DXF file, repairing it if necessary, and saves it in a version that loses nothing."""

import io
import itertools
import logging
import re
from collections import Counter
from typing import Any

import ezdxf
import ezdxf.recover
from ezdxf.document import Drawing
from ezdxf.lldxf import const, tagger

from tourq.drawings.plain_text import is_utf_16, without_utf_16
from tourq.wording import tally
from tourq_solvers.base.errors import InputError

FAULTS = (
    ezdxf.DXFError,
    ArithmeticError,
    AssertionError,
    AttributeError,
    LookupError,
    StopIteration,
    TypeError,
    ValueError,
)
"""ezdxf can raise any of these for a damaged file."""

_BINARY = b"AutoCAD Binary DXF"
_HEADER = "  0\nSECTION\n  2\nHEADER\n"
_NEWER_HEADER = f"{_HEADER}  9\n$ACADVER\n  1\n{const.DXF2000}\n  0\nENDSEC\n".encode()
_PADDED_KEYWORD = re.compile(rb"\n(SECTION|ENTITIES|ENDSEC)[ \t]")
_UNIT_VARIABLES = ("$INSUNITS", "$MEASUREMENT")
_SUB_ENTITIES = (b"VERTEX", b"ATTRIB", b"SEQEND")
_NEWER_STYLES = {
    "lineweight": const.DXF2000,
    "ltscale": const.DXF2000,
    "invisible": const.DXF2000,
    "true_color": const.DXF2004,
    "transparency": const.DXF2004,
}

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def loaded(data: bytes) -> tuple[Any, list[str]]:
    """Return the ezdxf document and any warnings. No file that it refers to is opened."""
    warnings: list[str] = []
    if data.startswith(_BINARY):
        file = Drawing.load(tagger.binary_tags_loader(data))
    else:
        data = _as_usual_text(data)
        try:
            text = data.decode(_encoding_of(data), "surrogateescape")
            file = ezdxf.read(io.StringIO(text, newline=None))
        except FAULTS:
            file, warnings = _recovered(data)
        if len(file.modelspace()) == 0:  # The strict reader skips a section that it doubts.
            file, warnings = _recovered(data)
    for name in _UNIT_VARIABLES:  # ezdxf gives a headerless file a header that says metres.
        if name in file.header and name.encode() not in data:
            del file.header[name]
    return file, warnings


def saved(file: Any) -> bytes:
    needed = _version_needed(file)
    if needed > file.dxfversion:
        file.dxfversion = needed
        # ezdxf would write a default unit. The value 0 means that there is none.
        file.header["$INSUNITS"] = file.header.get("$INSUNITS", 0)
    file.write(stream := io.StringIO())
    text = stream.getvalue()
    if file.dxfversion == const.DXF12 and file.units:
        # R12 does not define $INSUNITS, so ezdxf omits it, but many programs write and read it.
        text = text.replace(_HEADER, f"{_HEADER}  9\n$INSUNITS\n 70\n{file.units}\n", 1)
    return bytes(file.encode(text))


def cause_of(error: Exception) -> str:
    text = str(error.args[-1]) if error.args else ""
    if isinstance(error, KeyError):
        return f"it refers to {text!r}, which it does not define"
    if isinstance(error, ZeroDivisionError):
        return "a direction, a scale or a radius is 0"
    if isinstance(error, ezdxf.DXFError | ValueError) and text:
        return text
    return f"a section or an entity lacks a part that it must have ({text or type(error).__name__})"


def _as_usual_text(data: bytes) -> bytes:
    plain = without_utf_16(data)
    if b"\n" not in plain.rstrip():
        plain = plain.replace(b"\r", b"\n")
    # The library would not know a padded section, and would read an empty drawing.
    if _PADDED_KEYWORD.search(plain):
        plain = re.sub(rb"(?<![ \t])[ \t]+(?=\r?$)", b"", plain, flags=re.MULTILINE)
    if is_utf_16(data):
        return plain.decode().encode(_encoding_of(plain), "dxfreplace")
    return plain


def _encoding_of(data: bytes) -> str:
    """Read the encoding from the header, which is the first section."""
    header = data[: data.find(b"ENDSEC")]
    return ezdxf.recover.detect_encoding(ezdxf.recover.bytes_loader(io.BytesIO(header)))


def _recovered(data: bytes) -> tuple[Any, list[str]]:
    """Repair a file that the strict reader refuses. Refuse a truncated one, and report losses."""
    try:
        file, auditor = ezdxf.recover.read(io.BytesIO(data))
    except ezdxf.DXFStructureError as error:
        if "subclass" not in str(error):
            raise
        # ezdxf assumes R12 for a file without a version, and then cannot read newer entities.
        file, auditor = ezdxf.recover.read(io.BytesIO(_NEWER_HEADER + data))

    in_file, is_whole = _entities_in(data)
    if not is_whole:
        raise InputError("invalid DXF: it is cut off before the end of its entities")
    warnings = []
    read = Counter(entity.dxftype() for layout in file.layouts for entity in layout)
    if lost := in_file - read:
        warnings.append(f"these entities are too damaged to read, and are left out: {tally(lost)}")
    if auditor.errors:
        warnings.append(f"the file is damaged, and was repaired: {auditor.errors[0].message}")
    return file, warnings


def _entities_in(data: bytes) -> tuple[Counter[str], bool]:
    """Count the entities of the section ENTITIES by kind, and say whether that section ends."""
    tags = ((code, value.strip()) for code, value in ezdxf.recover.bytes_loader(io.BytesIO(data)))
    kinds: Counter[str] = Counter()
    for code, value in itertools.dropwhile(lambda tag: tag != (2, b"ENTITIES"), tags):
        if code == 0 and value in (b"ENDSEC", b"EOF", b"SECTION"):
            return kinds, True
        if code == 0 and value not in _SUB_ENTITIES:
            kinds[value.decode(errors="replace").upper()] += 1
    return kinds, not kinds and data.rstrip().endswith(b"EOF")


def _version_needed(file: Any) -> str:
    """Return the version to write. ezdxf silently drops whatever is too new for that version."""
    needed = {file.dxfversion}
    for entity in itertools.chain(*file.blocks):
        needed.add(entity.MIN_DXF_VERSION_FOR_EXPORT)
        if file.dxfversion < const.DXF2004:
            needed.update(version for name, version in _NEWER_STYLES.items() if _has(entity, name))
    if any(_has(layer, "true_color") for layer in file.layers):
        needed.add(_NEWER_STYLES["true_color"])
    return str(max(needed))


def _has(entity: Any, name: str) -> bool:
    dxf = entity.dxf
    return bool(dxf.hasattr(name) and dxf.get(name) != dxf.dxf_default_value(name))

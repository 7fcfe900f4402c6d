"""Handles UTF-16 and byte order marks, which the formats' own parsers do not expect."""

import codecs


def without_utf_16(data: bytes) -> bytes:
    """Return UTF-16 as UTF-8, and any other text as it is. A byte order mark is dropped."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace").encode()
    if is_utf_16(data):
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def is_utf_16(data: bytes) -> bool:
    """Look for a byte order mark, or else for the zero bytes that ASCII text has in UTF-16."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return True
    opening = data[:8]
    return len(opening) == 8 and any(opening[::2]) != any(opening[1::2])

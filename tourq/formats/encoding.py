"""Works out how a file's text is encoded."""

import codecs
import re
from typing import IO

from tourq_solvers.errors import InputError

_BLOCK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = [
    "cp1251",
    "cp1252",
    "cp1253",
    "cp1255",
    "cp1256",
    "koi8_r",
    "cp866",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
]
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_CENTRAL_EUROPEAN = re.compile(
    rb"[a-z][\xa5\xb3\xb9\xbf\x9f\x8d\x9d]|[\xa3\xb3\x8c\x8f\xaf][a-z\xf3]"
)
_RUSSIAN_COMMON = set("оеаинтсрвлкмд")


def detected(file: IO[bytes]) -> tuple[str, bool]:
    """The encoding, and whether it is a guess. Only a legacy code page has to be guessed."""
    file.seek(0)
    block = file.read(_BLOCK)
    for mark, name in _MARKS:
        if block.startswith(mark):
            return name, False
    if b"\0" in block:
        even, odd = block[0::2].count(0), block[1::2].count(0)
        if max(even, odd) < len(block) / 8 or min(even, odd) > max(even, odd) / 4:
            raise InputError("it is not text, nor any binary format that tourq reads")
        return "utf-16-le" if odd > even else "utf-16-be", False
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while block:
            following = file.read(_BLOCK)
            decoder.decode(block, final=not following)
            block = following
    except UnicodeDecodeError:
        lossy = block.decode("utf-8", "replace")
        if len(re.findall("[^\x00-\x7f\ufffd]", lossy)) > 3 * lossy.count("\ufffd"):
            near = lossy[max(0, lossy.index("\ufffd") - 20) :][:30]
            raise InputError(
                f"it is UTF-8, but has a damaged byte in {near!r}; or give --encoding"
            ) from None
        return _code_page(block), True
    return "utf-8", False


def _code_page(block: bytes) -> str:
    """Judge by the words that are not ASCII, since a table has too little text for statistics."""
    block = re.sub(rb"(?<=\d)\xa0(?=\d)", b"", block)  # no-break spaces between thousands
    text = b" ".join([word for word in _WORD.findall(block) if not word.isascii()][:2000])
    high = sum(byte >= 0x80 for byte in text)
    if not re.search(rb"[\x80-\xff]{4}", text) and (2 * high <= len(text) or high < 4):
        return "cp1250" if _CENTRAL_EUROPEAN.search(text) else "cp1252"  # accents in Latin words
    for name in ("cp1251", "koi8_r", "cp866"):
        words = text.decode(name, "replace").split()
        worded = all(word.isalpha() and (word.istitle() or word.islower()) for word in words)
        if (
            worded
            and sum(letter in _RUSSIAN_COMMON for letter in "".join(words).lower()) > 0.6 * high
        ):
            return name
    from charset_normalizer import from_bytes

    lines = b"\n".join([line for line in block.splitlines() if not line.isascii()][:200])
    best = from_bytes(lines, cp_isolation=_LEGACY).best()
    return "cp1252" if best is None else best.encoding

"""Detecting the encoding of a text file."""

import codecs
import re
from typing import IO

from tourq_solvers.base.errors import InputError
from tourq_solvers.base.option_names import option

_BLOCK_BYTES = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
"""UTF-32 comes first, because its little-endian mark begins with that of UTF-16."""

_SINGLE_BYTE_CODE_PAGES = ["cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "koi8_r", "cp866"]
_LEGACY_CODE_PAGES = [*_SINGLE_BYTE_CODE_PAGES, "cp932", "gb18030", "cp949", "big5"]
_CYRILLIC_CODE_PAGES = ("cp1251", "koi8_r", "cp866")
_COMMON_RUSSIAN_LETTERS = set("оеаинтсрвлкмд")
_CENTRAL_EUROPEAN_LETTER = re.compile(
    rb"[a-z][\xa5\xb3\xb9\xbf\x9f\x8d\x9d]|[\xa3\xb3\x8c\x8f\xaf][a-z\xf3]"
)
"""Bytes that are letters such as ł and ą in cp1250, but in cp1252 are unlikely inside a word."""

_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_NO_BREAK_SPACE_IN_NUMBER = re.compile(rb"(?<=\d)\xa0(?=\d)")
_MAX_SAMPLE_WORDS = 2000
_MAX_SAMPLE_LINES = 200


def detect_encoding(file: IO[bytes]) -> tuple[str, bool]:
    """Return the encoding and whether it is a guess. Only a legacy code page has to be guessed."""
    file.seek(0)
    first_block = file.read(_BLOCK_BYTES)
    for mark, name in _BYTE_ORDER_MARKS:
        if first_block.startswith(mark):
            return name, False
    if b"\0" in first_block:
        return _detect_unmarked_utf16(first_block), False
    invalid_block = _find_invalid_utf8(first_block, file)
    if invalid_block is None:
        return "utf-8", False
    _refuse_damaged_utf8(invalid_block)
    return _guess_code_page(invalid_block), True


def _detect_unmarked_utf16(block: bytes) -> str:
    """Tell the byte order from the zero byte that UTF-16 pairs with each ASCII character."""
    even_zeros = block[0::2].count(0)
    odd_zeros = block[1::2].count(0)
    fewer, more = sorted((even_zeros, odd_zeros))
    if more < len(block) / 8 or fewer > more / 4:
        raise InputError("it is not text, nor any binary format that tourq reads")
    return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"


def _find_invalid_utf8(first_block: bytes, rest: IO[bytes]) -> bytes | None:
    """Return the first block that is not valid UTF-8, or None if the whole file is."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    block = first_block
    while block:
        next_block = rest.read(_BLOCK_BYTES)
        try:
            decoder.decode(block, final=not next_block)
        except UnicodeDecodeError as error:
            return error.object  # It includes the bytes that the block before left unfinished.
        block = next_block
    return None


def _refuse_damaged_utf8(block: bytes) -> None:
    """Refuse text that is mostly valid UTF-8, since a code page would garble all its labels."""
    text = block.decode("utf-8", "replace")
    num_valid_non_ascii = len(re.findall("[^\x00-\x7f\ufffd]", text))
    if num_valid_non_ascii > 3 * text.count("\ufffd"):
        start = max(0, text.index("\ufffd") - 20)
        excerpt = text[start : start + 30]
        raise InputError(
            f"it is UTF-8, but has a damaged byte in {excerpt!r}; or give {option('encoding')}"
        )


def _guess_code_page(block: bytes) -> str:
    """Judge by the words that are not ASCII, since a table has too little text for statistics."""
    block = _NO_BREAK_SPACE_IN_NUMBER.sub(b"", block)
    words = [word for word in _WORD.findall(block) if not word.isascii()]
    sample = b" ".join(words[:_MAX_SAMPLE_WORDS])
    if _looks_like_accented_latin(sample):
        return "cp1250" if _CENTRAL_EUROPEAN_LETTER.search(sample) else "cp1252"
    for code_page in _CYRILLIC_CODE_PAGES:
        if _looks_like_russian(sample, code_page):
            return code_page

    from charset_normalizer import from_bytes

    lines = [line for line in block.splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(lines[:_MAX_SAMPLE_LINES]), cp_isolation=_LEGACY_CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding


def _looks_like_accented_latin(sample: bytes) -> bool:
    """Tell whether the non-ASCII bytes are scattered, as accents are, and form no whole words."""
    if re.search(rb"[\x80-\xff]{4}", sample):
        return False
    num_non_ascii = _count_non_ascii(sample)
    return 2 * num_non_ascii <= len(sample) or num_non_ascii < 4


def _looks_like_russian(sample: bytes, code_page: str) -> bool:
    """Tell whether the code page gives words in normal case that are mostly of common letters."""
    words = sample.decode(code_page, "replace").split()
    if not all(word.isalpha() and (word.istitle() or word.islower()) for word in words):
        return False
    num_common = sum(letter in _COMMON_RUSSIAN_LETTERS for letter in "".join(words).lower())
    return num_common > 0.6 * _count_non_ascii(sample)


def _count_non_ascii(sample: bytes) -> int:
    return len([byte for byte in sample if byte >= 0x80])

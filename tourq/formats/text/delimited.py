"""Finding the delimiter of a text file, and splitting its lines into cells."""

import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from tourq.formats.text.notation import looks_numeric
from tourq.formats.text.source import Source, error_at_line
from tourq_solvers.base.errors import InputError

DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}

_MAX_LINE_LENGTH = 4_000_000
_MAX_SAMPLE_ROWS = 40
_MAX_SAMPLE_COLUMNS = 200
_MIN_NUMERIC_SHARE_FOR_SPACES = 0.6
_PREAMBLE_LINE = re.compile(r"#( |$)|sep=.$", re.IGNORECASE)
"""Comments and Excel's `sep=` are skipped only above the table, since a label may begin with #."""

_WORD_OR_QUOTED_TEXT = re.compile(r'"[^"]*"|[^ \t]+')


def split_rows(source: Source, delimiter: str, max_splits: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row that is not empty.

    To save time, the rest of a row may be left in one piece after `max_splits` cells, unless that
    is -1.
    """
    lines = enumerate(source.pieces(_MAX_LINE_LENGTH), 1)
    in_preamble = True
    empty_row = re.compile(rf"[\s{re.escape(delimiter)}]*")
    for line, text in lines:
        if len(text) == _MAX_LINE_LENGTH:
            raise error_at_line(line, f"the line is longer than {_MAX_LINE_LENGTH:,} characters")
        if in_preamble and _PREAMBLE_LINE.match(text):
            continue
        if empty_row.fullmatch(text):
            continue
        in_preamble = False
        if delimiter == " ":
            yield line, _split_at_spaces(text, max_splits)
        elif '"' in text:
            yield line, _split_quoted(line, text, lines, delimiter)
        else:
            yield line, text.rstrip("\n").split(delimiter, max_splits)


def _split_at_spaces(text: str, max_splits: int) -> list[str]:
    # str.split is the fastest, but it would also cut at the no-break spaces inside numbers.
    if text.isascii() and '"' not in text:
        return text.split(None, max_splits)
    words = _WORD_OR_QUOTED_TEXT.findall(text.strip())
    if '"' in text:
        return [word.strip('"') for word in words]
    return words


def _split_quoted(
    line: int, text: str, later_lines: Iterator[tuple[int, str]], delimiter: str
) -> list[str]:
    """Split a row with quotes. A quoted cell may hold line breaks, and so use up later lines."""
    texts = itertools.chain([text], (later_text for _, later_text in later_lines))
    try:
        return next(csv.reader(texts, delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise error_at_line(line, f"a quoted cell does not end ({error})") from None


def choose_delimiter(source: Source) -> str:
    """Return the delimiter that the user names, or that a `sep=` line states, or else a guess."""
    _, first_line = next(source.lines(), (0, ""))
    if source.hints.delimiter:
        return source.hints.delimiter
    if stated := re.fullmatch("sep=(.)", first_line, re.IGNORECASE):
        return stated[1]
    return _guess_delimiter(source)


class _Trial(NamedTuple):
    """How well a delimiter splits the first rows of a file."""

    splits_most_rows: bool
    numeric_share: float


def _guess_delimiter(source: Source) -> str:
    """Return the first delimiter that most rows have.

    The comma comes last, because it may be the decimal mark of a file with another delimiter. For
    the same reason spaces are preferred to it if they turn clearly more of the cells into numbers.
    """
    for delimiter in "\t;|":
        splits_most_rows = _try_delimiter(source, delimiter).splits_most_rows
        if splits_most_rows and not _is_within_cells(source, delimiter):
            return delimiter
    commas = _try_delimiter(source, ",")
    if not commas.splits_most_rows:
        return " "
    spaces = _try_delimiter(source, " ")
    share_to_beat = max(commas.numeric_share, _MIN_NUMERIC_SHARE_FOR_SPACES)
    if spaces.splits_most_rows and spaces.numeric_share > share_to_beat:
        return " "
    return ","


def _is_within_cells(source: Source, mark: str) -> bool:
    """Tell whether a mark only divides lists, such as cold;lift, in the cells of a comma CSV.

    The header then has commas and lacks the mark. A title with a comma above rows with decimal
    commas looks the same, but there the mark sets numbers apart.
    """
    pieces = (cell.strip() for row in _sample(source, mark) if len(row) > 1 for cell in row)
    if any(piece and looks_numeric(piece) for piece in pieces):
        return False
    rows = _sample(source, ",")
    above = list(itertools.takewhile(lambda row: mark not in "".join(row), rows))
    header_width = max(map(len, above), default=0)
    return header_width > 1 and all(1 < len(row) <= header_width for row in rows[len(above) :])


def _sample(source: Source, delimiter: str) -> list[list[str]]:
    """Return the first rows, or none if they cannot be split at this delimiter."""
    all_rows = split_rows(source, delimiter, _MAX_SAMPLE_COLUMNS)
    try:
        return [cells for _, cells in itertools.islice(all_rows, _MAX_SAMPLE_ROWS)]
    except InputError:
        return []


def _try_delimiter(source: Source, delimiter: str) -> _Trial:
    """Judge a delimiter by the later rows of a sample, since the first may be titles or headers."""
    rows = _sample(source, delimiter)
    last_two_thirds = rows[len(rows) // 3 :]
    rows_with_several_cells = [row for row in last_two_thirds if len(row) > 1]

    last_half = rows[len(rows) // 2 :]
    cells = [cell.strip() for row in last_half for cell in row if cell.strip()]
    # Splitting "1, 2, 3" at its spaces gives cells that end in a comma, which must not count.
    numbers = [cell for cell in cells if looks_numeric(cell) and not cell.endswith(",")]
    return _Trial(
        splits_most_rows=2 * len(rows_with_several_cells) > len(last_two_thirds),
        numeric_share=len(numbers) / max(len(cells), 1),
    )

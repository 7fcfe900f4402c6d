"""What a user can say about a file that does not say it itself."""

import codecs
from dataclasses import dataclass

from tourq_solvers.errors import InputError

_CHOICES = {
    "format": ("matrix", "arcs", "points"),
    "labels": ("none", "rows", "columns", "both"),
    "decimal": (".", ","),
}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass
class Hints:
    format: str | None = None
    labels: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    metric: str | None = None
    weight: str | None = None
    both_ways: bool = False

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, bool if name == "both_ways" else str | None):
                raise InputError(f"--{name.replace('_', '-')} cannot be {value!r}")
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"--{name} must be one of {', '.join(map(repr, choices))}")
        if self.delimiter is not None:
            self.delimiter = _DELIMITERS.get(self.delimiter, self.delimiter)
            if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
                raise InputError("--delimiter must be one character, or tab or space")
        try:
            if self.encoding is not None:
                self.encoding = codecs.lookup(self.encoding).name
                "".encode(self.encoding)
        except (LookupError, ValueError):
            raise InputError(f"--encoding: there is no text encoding {self.encoding!r}") from None

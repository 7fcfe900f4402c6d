"""Keeps passwords out of logs, errors and tables."""

import re

_IN_URL = re.compile(r"(://[^\s:/@]*:)\S*@")
_AS_PARAMETER = re.compile(r"(password=)[^\s&]+", re.IGNORECASE)


def redacted(text: object) -> str:
    """Return the text with the password of every URL in it starred."""
    return _AS_PARAMETER.sub(r"\1***", _IN_URL.sub(r"\1***@", str(text)))

"""Lists in one cell, as JSON and Python write them."""

import re

_ENTRY = re.compile(r"""'[^']*'|"[^"]*"|[^\s,]+""")


def as_plain_list(cell: str) -> str:
    """Rewrite ["cold", "lift"] as cold;lift, and return any other cell as it is."""
    if not (cell.startswith("[") and cell.endswith("]")):
        return cell
    return ";".join(entry.strip("\"'") for entry in _ENTRY.findall(cell[1:-1]))

"""What plans and tasks tell each other. Both sides import this package, so it needs no Numba.

Each module holds one family of tasks, their reports, and the names of the blobs that they pass on.
A function that ends in `_blob` names one blob, and one that ends in `_blobs` gives the prefix of
several. Raise `PROTOCOL` after any change here.
"""

import importlib
import pkgutil

FAMILIES = [
    importlib.import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__)
]
"""Importing a family registers its kinds of task."""

"""A hash of a module together with everything that it imports from its own package.

Numba notices a change in a kernel's own file only, yet it compiles the kernel's callees and
constants into it. So compiled kernels are kept in a folder that is named by this hash.
"""

import ast
import functools
import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_IMPORT = re.compile(rb"^ *(from [\w.]+ import +\([^)]*\)|(?:from|import) .*)", re.MULTILINE)


def fingerprint(source: Path, package: Path) -> str:
    """Hash the source file and the files of the package that it imports, directly or not."""
    reached = {source}
    unread = [source]
    while unread:
        new = _imported_files(unread.pop(), package) - reached
        reached |= new
        unread += new
    digest = hashlib.sha256()
    for path in sorted(reached):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def _imported_files(source: Path, package: Path) -> frozenset[Path]:
    files = set()
    for path in _imported_paths(source, package.parent):
        for candidate in (path.with_suffix(".py"), path / "__init__.py"):
            if candidate.is_relative_to(package) and candidate.is_file():
                files.add(candidate)
    return frozenset(files)


def _imported_paths(source: Path, root: Path) -> Iterator[Path]:
    """Yield the path, without a suffix, that each imported name would have as a module."""
    for statement in _import_statements(source):
        if isinstance(statement, ast.Import):
            for alias in statement.names:
                yield root.joinpath(*alias.name.split("."))
        elif isinstance(statement, ast.ImportFrom):
            module = source.parents[statement.level - 1] if statement.level else root
            if statement.module:
                module = module.joinpath(*statement.module.split("."))
            yield module
            for alias in statement.names:
                yield module / alias.name


def _import_statements(source: Path) -> Iterator[ast.stmt]:
    """Parse only these lines, since whole files would add a tenth of a second to every command."""
    for text in _IMPORT.findall(source.read_bytes()):
        with suppress(SyntaxError):  # A line of a docstring may begin with the same word.
            yield from ast.parse(text).body

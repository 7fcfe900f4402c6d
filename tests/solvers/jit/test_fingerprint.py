"""A change in anything that a kernel's module imports must change the kernel's cache folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tourq_solvers
from tourq_solvers.jit.compiling import kernel
from tourq_solvers.jit.fingerprint import fingerprint


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "pack"
    (folder / "inner").mkdir(parents=True)
    for name in ("__init__", "leaf", "other", "inner/__init__", "inner/twig"):
        (folder / f"{name}.py").write_text("VALUE = 1\n")
    return folder


def is_noticed(package, source, changed):
    before = fingerprint(source, package)
    with (package / changed).open("a") as file:
        file.write("VALUE = 2\n")
    return fingerprint(source, package) != before


@pytest.mark.parametrize(
    ("statement", "imported"),
    [
        ("from pack import leaf", "leaf.py"),
        ("from pack import (\n    inner,\n    leaf as renamed,\n)", "leaf.py"),
        ("from pack.leaf import VALUE", "leaf.py"),
        ("import pack.inner.twig", "inner/twig.py"),
        ("from pack.inner import twig", "inner/twig.py"),
        ("from pack.inner import VALUE", "inner/__init__.py"),
        ("from . import twig", "inner/twig.py"),
        ("from ..leaf import VALUE", "leaf.py"),
        ('"""Read\nfrom a file."""\nfrom pack import leaf', "leaf.py"),
        ("def late():\n    if True:\n        from pack import leaf", "leaf.py"),
    ],
)
def test_every_form_of_import_is_followed(package, statement, imported):
    source = package / "inner" / "kernels.py"
    source.write_text(f"import numpy\n{statement}\n")
    assert is_noticed(package, source, imported)
    assert is_noticed(package, source, "inner/kernels.py")
    assert not is_noticed(package, source, "other.py")


def test_imports_are_followed_through_a_circle(package):
    (package / "first.py").write_text("from pack import second\n")
    (package / "second.py").write_text("from pack import first, leaf\n")
    assert is_noticed(package, package / "first.py", "leaf.py")


def test_kernels_are_cached_under_their_fingerprint():
    from tourq_solvers.search.plain import eax

    expected = fingerprint(Path(eax.__file__), Path(tourq_solvers.__file__).parent)
    assert expected in Path(eax.cross.stats.cache_path).parts


@pytest.mark.slow
def test_a_cached_kernel_notices_a_change_in_a_file_of_another_folder(tmp_path):
    package = tmp_path / "tourq_solvers"
    shutil.copytree(Path(tourq_solvers.__file__).parent, package)
    (package / "far").mkdir()
    (package / "probe.py").write_text(
        f"from {kernel.__module__} import kernel\n"
        "from tourq_solvers.far.away import VALUE\n"
        "@kernel\n"
        "def value(): return VALUE\n"
    )
    script = (
        f"import pathlib; from {kernel.__module__} import cache_kernels_in\n"
        "cache_kernels_in(pathlib.Path('cache'))\n"
        "from tourq_solvers.probe import value\n"
        "print(value(), len(value.stats.cache_hits))"
    )

    def value_and_cache_hits(value):
        (package / "far" / "away.py").write_text(f"VALUE = {value}\n")
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [value_and_cache_hits(value) for value in (1, 1, 2)] == [
        ["1", "0"],
        ["1", "1"],
        ["2", "0"],
    ]

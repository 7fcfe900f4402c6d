"""Kernel files that are damaged, in a folder that cannot be written, or for another processor."""

import os
import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

LOAD_THE_SAMPLER = """
import sys
from llvmlite import binding
from tourq_workers import folders
from tourq_workers.kernels import compilation, groups

if "another model" in sys.argv:
    binding.get_host_cpu_name = lambda: "haswell"
if "read-only" in sys.argv:  # Permissions would not stop root.
    def refuse(**_):
        raise PermissionError
    folders.tempfile.TemporaryFile = refuse
compilation.load([groups.Variant("sampler")], print)
"""


def has_to_compile(folder, *circumstances, **environment):
    done = subprocess.run(
        [sys.executable, "-c", LOAD_THE_SAMPLER, *circumstances],
        env=os.environ | environment | {"TOURQ_CACHE_DIR": str(folder)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return "compiling" in done.stdout


def test_truncated_files_are_compiled_again_and_a_read_only_folder_serves(tmp_path):
    assert has_to_compile(tmp_path)
    for pattern, length in (("*.nbc", 500), ("*.nbi", 0)):
        for path in tmp_path.rglob(pattern):
            os.truncate(path, length)
        assert has_to_compile(tmp_path)
    assert not has_to_compile(tmp_path, "read-only")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="portable kernels are for x86-64")
def test_portable_kernels_serve_another_model_of_processor(tmp_path):
    assert has_to_compile(tmp_path, TOURQ_PORTABLE_KERNELS="1")
    assert not has_to_compile(tmp_path, "another model", TOURQ_PORTABLE_KERNELS="1")
    assert all(b"x86-64-v3" in path.read_bytes() for path in tmp_path.rglob("*.nbi"))

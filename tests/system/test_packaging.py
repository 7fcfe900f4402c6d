"""The Dockerfile's own steps, run in folders that stand for the image's."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import PurePath

from tests.support import ROOT

STEPS = re.findall(r"^([A-Z]+) (.*)", (ROOT / "Dockerfile").read_text().replace("\\\n", ""), re.M)
ONLY_THE_SAMPLER = """
import runpy, sys
from tourq_workers.kernels import compilation, groups
compilation.all_variants = lambda: [groups.Variant(name, False) for name in ('sampler', 'auction')]
runpy.run_path(sys.argv.pop(1), run_name='__main__')
"""
"""This runs a script. `make test` has compiled all kernels once, and that takes a minute."""


def copy_build_context(target):
    """Copy what .dockerignore lets through. The last pattern to match a path or parent wins."""
    patterns = (ROOT / ".dockerignore").read_text().split()

    def is_ignored(path):
        verdict = False
        for pattern in patterns:
            name = pattern.lstrip("!")
            if name.startswith("**/"):
                matches = name.removeprefix("**/") in path.parts
            else:
                matches = PurePath(path.parts[0]).match(name)
            if matches:
                verdict = not pattern.startswith("!")
        return verdict

    def ignored_names(folder, names):
        return [name for name in names if is_ignored(PurePath(folder, name).relative_to(ROOT))]

    shutil.copytree(ROOT, target, ignore=ignored_names)


def test_the_dockerfiles_steps_give_a_working_command(tmp_path, atsp):
    """Dependencies come from this environment, not from a registry, but at the pinned versions."""
    site, home, tools = (tmp_path / name for name in ("site", "home", "bin"))
    home.mkdir()
    tools.mkdir()
    # -S keeps the editable install out: only the wheel and its dependencies can be imported.
    path = os.pathsep.join((str(site), sysconfig.get_path("purelib")))
    python = shlex.quote(sys.executable)
    pip = f'{python} -m pip "$@" --no-index --no-build-isolation'
    scripts = {
        "useradd": "true",
        "pip": f"{pip} --dry-run && {pip} --no-deps --target {site}",
        "tourq": f'PYTHONPATH={path} {python} -S -c "{ONLY_THE_SAMPLER}" {site}/bin/tourq "$@"',
    }
    for name, script in scripts.items():
        (tools / name).write_text(f"#!/bin/sh\n{script}\n")
        (tools / name).chmod(0o755)
    environment = {"PATH": f"{tools}:/usr/bin:/bin", "HOME": str(home)}

    def run(command):
        done = subprocess.run(
            command, shell=True, cwd=home, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, (command, done.stderr)
        return done

    for instruction, text in STEPS:
        text = text.replace("/tmp/source", str(tmp_path / "source"))
        if instruction == "COPY":
            assert text.split()[0] == "."
            copy_build_context(text.split()[1])
            assert not {"tests", ".git", ".venv"} & set(os.listdir(text.split()[1]))
        elif instruction == "ENV":
            environment |= dict(
                pair.split("=") for pair in text.replace("/home/tourq", str(home)).split()
            )
        elif instruction == "RUN":
            run(text)
    (entry_point,) = (
        json.loads(text) for instruction, text in STEPS if instruction == "ENTRYPOINT"
    )
    solved = run(shlex.join([*entry_point, "solve", str(atsp), "--method=barketau"]))
    assert "completed" in solved.stdout and "compiling" not in solved.stderr
    assert (site / "tourq/py.typed").exists() and (site / "tourq/web/templates/job.html").exists()
    assert not list(site.rglob("*.nb[ic]")), "nothing is written to the install"

import os
import subprocess
import sys
import sysconfig

from tests.support import ROOT


def test_the_wheel_works_away_from_the_checkout(tmp_path, atsp):
    site = tmp_path / "site"
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--target",
    ]
    subprocess.run([*install, site, ROOT], check=True, capture_output=True)
    before = set(site.rglob("*.nb[ic]"))
    # -S keeps the editable install out: only the wheel and its dependencies can be imported.
    path = os.pathsep.join((str(site), sysconfig.get_path("purelib")))
    done = subprocess.run(
        [sys.executable, "-S", site / "bin" / "tourq", "solve", atsp, "--method=barketau"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": path, "TOURQ_CACHE_DIR": str(tmp_path / "cache")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert (site / "tourq" / "py.typed").exists()
    assert set(site.rglob("*.nb[ic]")) == before == set(), "nothing is written to the install"

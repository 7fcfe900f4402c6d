"""Reads the manual's examples, and runs its commands as a reader would."""

import re
import shlex
import subprocess
from pathlib import Path
from typing import NamedTuple

from typer.testing import CliRunner

from tests.servers import TOURQ
from tests.support import ROOT
from tourq.cli import app

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
VARYING = "<!-- The figures vary. -->"
"""This line above a block says that its output depends on the machine, so it is not compared."""


class Command(NamedTuple):
    text: str
    shown: list[str]
    """The lines of output that the page shows."""
    varies: bool


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def commands(page):
    pattern = rf"^({VARYING}\n)?```console\n(.*?)^```"
    for mark, block in re.findall(pattern, (ROOT / page).read_text(), re.M | re.S):
        for entry in re.split(r"^\$ ", block, flags=re.M)[1:]:
            text, *shown = entry.splitlines()
            yield Command(text, shown, bool(mark))


class Terminal:
    """tourq's commands run in this process, which saves each a second or two of imports."""

    def __init__(self, monkeypatch):
        self._monkeypatch = monkeypatch
        self._in_background = []

    def run(self, text):
        """Return the exit status and the output."""
        program, *words = shlex.split(text)
        if program == ".":
            for line in Path(words[0]).read_text().splitlines():
                self._monkeypatch.setenv(*shlex.split(line)[1].split("=", 1))
            return 0, ""
        if text.endswith("&"):
            line = f"exec {shlex.join(TOURQ)} {text.removeprefix('tourq').removesuffix('&')}"
            self._in_background.append(subprocess.Popen(line, shell=True))
            return 0, ""
        if program != "tourq":
            done = subprocess.run(text, shell=True, capture_output=True, text=True)
            return done.returncode, done.stdout + done.stderr
        has_file = ">" in words
        done = CliRunner().invoke(app, words[:-2] if has_file else words, catch_exceptions=False)
        if has_file:
            Path(words[-1]).write_text(done.stdout)
        return done.exit_code, done.output

    def close(self):
        for process in self._in_background:
            process.terminate()
            process.wait()

"""The kinds of task. Kind "family.name" is the function `name` of the module `family` here.

A task is `function(context, **params) -> Outcome`. It must give the same outcome on every attempt
unless `context.stopped()` turns true. Each module also has `warm_up()`, which calls its kernels
on a tiny problem. Modules load on demand, since they import Numba.
"""

import importlib
import threading
from collections.abc import Callable, Iterable
from typing import Any

from tourq_workers.context import Outcome

FAMILIES = {
    name: f"{__name__}.{name}"
    for name in (
        "barketau",
        "c_approx",
        "kotov",
        "dp",
        "bounds",
        "plain",
        "proof",
        "clustered",
        "relaxations",
    )
}
"""The module of each family."""

_warm: set[str] = set()
_warming = threading.Lock()


def named(kind: str) -> Callable[..., Outcome]:
    family, name = kind.split(".")
    task: Callable[..., Outcome] = getattr(importlib.import_module(FAMILIES[family]), name)
    return task


def warm_up(families: Iterable[str], say: Callable[[str], None]) -> None:
    """Load these families' kernels, compiling and saying so if they are not cached."""
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                say(f"compiling the {family} kernels; this happens once, and is not timed")

        def on_end(self, _: Any) -> None:
            pass

    with _warming:
        for family in families:
            if family not in _warm:
                with event.install_listener("numba:compile", Announcer()):
                    importlib.import_module(FAMILIES[family]).warm_up()
                _warm.add(family)

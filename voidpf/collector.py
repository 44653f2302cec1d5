"""Spares a command's start and end the work of Python's garbage collector.

The collector belongs to whoever owns the process, so a script that imports voidpf finds it left alone.
"""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_owned = False


def own_collector() -> None:
    """For a process that is voidpf's from start to end, as a command is."""
    global _owned
    _owned = True
    _spare_the_exit()


def _spare_the_exit() -> None:
    """Python and PyOP2 would each search for cycles on the way out, only to free what the system takes back.

    The handler that was registered last runs first, so this is repeated after Firedrake is imported.
    """
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes many lasting objects, as importing Firedrake and building forms do.

    The collector would go through them again and again, for a quarter of the time to the first step.
    """
    if not (_owned and gc.isenabled()):
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        # This moves them to the oldest generation without a visit.
        gc.freeze()
        gc.unfreeze()
        gc.enable()
        _spare_the_exit()

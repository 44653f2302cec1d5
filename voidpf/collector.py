"""Spares start-up the work of Python's garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes many lasting objects, as importing Firedrake and building forms do.

    The collector would go through them again and again, for a quarter of the time to the first step.
    """
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            if not gc.get_freeze_count():
                # This moves them to the oldest generation without a visit.
                gc.freeze()
                gc.unfreeze()
            gc.enable()

"""A run's dealings with the terminal: its progress bar, and Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from voidpf.output.text import time_unit
from voidpf.ranks import STOP_SIGNALS


def progress_bar(
    label: str, total: float, shown: bool, counting: str | None = None, initial: float = 0.0
) -> tqdm:
    """The amounts are seconds of simulated time, unless `counting` names something else."""
    unit, size = (counting, 1.0) if counting else time_unit(total)
    amounts = "{n:.0f}/{total:.0f}" if counting else "{n:.1f}/{total:.1f}"
    return tqdm(
        desc=label,
        total=total,
        initial=initial,
        unit_scale=1 / size if size != 1 else False,
        bar_format=f"{{desc}} {{bar:24}} {amounts} {unit}, {{remaining}} left",
        smoothing=0.1,
        # A log file should not fill with redrawn bars.
        mininterval=0.2 if sys.stderr.isatty() else 2.0,
        leave=False,
        disable=not shown,
    )


@contextmanager
def deferred_interruption() -> Iterator[threading.Event]:
    """Turn Ctrl-C, SIGTERM and SIGUSR1 into a flag, so that the step in hand can finish and be saved."""
    asked = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield asked
        return
    # A script that handles SIGUSR1 means something else by it.
    taken = signal.getsignal(signal.SIGUSR1) not in (signal.SIG_DFL, signal.default_int_handler)
    numbers = [number for number in STOP_SIGNALS if not (taken and number == signal.SIGUSR1)]
    before = {number: signal.signal(number, lambda *_: asked.set()) for number in numbers}
    try:
        yield asked
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)

"""Runs a command, and turns whatever ends it into a message and an exit status."""

import io
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Sequence

from voidpf.cli import console, ranks
from voidpf.cli.parser import build_parser
from voidpf.collector import own_collector
from voidpf.errors import InputError, RunError
from voidpf.ranks import STOP_SIGNALS

DONE, FAILED, BAD_INPUT = 0, 1, 2


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in ``argv`` (by default the process's own), and return the exit status."""
    # Threads in BLAS fight with MPI's ranks, and the count is read once, when NumPy loads.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    if argv is None:
        _own_process()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    given = sys.argv
    sys.argv = given[:1]  # PETSc would take the rest for its own options.
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: console.warn(str(message))
            return _execute(given[1:] if argv is None else argv)
    finally:
        sys.argv = given
        console.forget_warnings()


def _own_process() -> None:
    """What a command may do to its process, and a call from the user's own Python may not."""
    own_collector()
    # A scheduler's signal then ends any stage as Ctrl-C does, with the folder's lock given up.
    for number in STOP_SIGNALS:
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


def _execute(argv: Sequence[str]) -> int:
    try:
        arguments = build_parser().parse_args(argv or ["--help"])
        arguments.execute(arguments)
    except InputError as error:
        return ranks.stop_together(console.with_flags(f"Error: {error}"), BAD_INPUT)
    except RunError as error:
        return ranks.stop_together(console.with_flags(f"Error: {error}"), FAILED)
    except KeyboardInterrupt as interruption:
        return ranks.stop_together(
            console.with_flags(" ".join(["Interrupted.", *getattr(interruption, "__notes__", ())])), FAILED
        )
    except MemoryError:
        return ranks.stop_alone(
            "Error: out of memory. Try a coarser numerics.resolution or a smaller cell.", FAILED
        )
    except Exception as error:
        if os.environ.get("VOIDPF_TRACEBACK"):
            return ranks.stop_alone(traceback.format_exc(), FAILED)
        message = f"Unexpected error: {type(error).__name__}: {error}\nVOIDPF_TRACEBACK=1 shows where."
        return ranks.stop_alone(message, FAILED)
    return DONE

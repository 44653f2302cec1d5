"""`voidpf run` as a real process."""

import subprocess
import time
from contextlib import contextmanager

from tests.processes import PATIENCE_S, process


@contextmanager
def _started(case_file, out, options, ranks):
    command = process("-m", "voidpf", "run", case_file, "--out", out, *options, ranks=ranks)
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(**command, text=True, **pipes) as running:
        try:
            yield running
        finally:
            running.terminate()


def _ended(running):
    printed, complaints = running.communicate(timeout=PATIENCE_S)
    return subprocess.CompletedProcess(running.args, running.returncode, printed, complaints)


def run_command(case_file, out, *options, ranks=1):
    with _started(case_file, out, options, ranks) as running:
        return _ended(running)


def stop_command(case_file, out, *options, signal, frames, ranks=1):
    """Send a signal as soon as the run has written this many frames."""
    deadline = time.monotonic() + PATIENCE_S
    with _started(case_file, out, options, ranks) as running:
        while len(list(out.glob("fields/interface_*.npz"))) < frames:
            assert running.poll() is None, running.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.005)
        running.send_signal(signal)
        return _ended(running)

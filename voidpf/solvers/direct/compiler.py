"""The C compiler, with the flags that Firedrake would give it."""

import os
import platform
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import petsctools
from mpi4py import MPI
from pyop2.compilation import AnonymousCompiler, sniff_compiler
from pyop2.configuration import configuration

from voidpf.errors import RunError


def identity() -> tuple[object, ...]:
    """What decides the command. Finding this runs nothing, so a node with a full cache needs no compiler."""
    return _program(), platform.machine(), *(configuration[key] for key in ("cflags", "ldflags", "debug"))


def _program() -> str:
    return str(petsctools.get_petscvariables()["CC"])


@cache
def command() -> tuple[str, ...]:
    try:
        compiler = sniff_compiler(_program(), MPI.COMM_SELF)(debug=configuration["debug"])
    except OSError as error:
        raise _failure(str(error)) from None
    # PyOP2 has no flags for a compiler whose name it does not know, such as conda's.
    usual = ("-fPIC", "-O3", "-ffast-math", "-shared") if isinstance(compiler, AnonymousCompiler) else ()
    return (_program(), *usual, *compiler.cflags, *compiler.ldflags)


def _failure(said: str) -> RunError:
    return RunError(
        f"The C compiler, {_program()}, could not build a kernel: {said.strip()[-400:]}\n"
        "Activate the environment that Firedrake was built in, so that its compiler is on the path."
    )


def build(source: str) -> bytes:
    """The shared library. Safe in a thread, since it sends no messages."""
    with tempfile.TemporaryDirectory(prefix="voidpf-") as folder:
        code, library = Path(folder, "kernels.c"), Path(folder, "kernels.so")
        code.write_text(source, encoding="ascii")
        try:
            subprocess.run(
                [*command(), "-o", library, code, "-lm"], check=True, capture_output=True, errors="replace"
            )
        except (OSError, subprocess.CalledProcessError) as error:
            raise _failure(getattr(error, "stderr", None) or str(error)) from None
        return library.read_bytes()


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

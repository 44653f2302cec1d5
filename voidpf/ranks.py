"""Work that MPI's ranks do for each other. MPI loads only under a launcher, and Firedrake never."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from voidpf.errors import InputError, RunError

if TYPE_CHECKING:
    from mpi4py import MPI

Outcome = TypeVar("Outcome")

_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK")
_MESSAGE_LAYER = "OMPI_MCA_pml"


def launcher_rank() -> int | None:
    """The rank that mpiexec gave this process, if it started it."""
    return next((int(os.environ[name]) for name in _RANK_VARIABLES if name in os.environ), None)


def peak_memory_MB() -> float:
    """The most memory that this rank has held."""
    import resource  # Windows lacks it, and can still open results.

    # macOS counts bytes, and Linux counts KiB.
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


@contextmanager
def quick_start_alone() -> Iterator[None]:
    """While MPI loads in a process on its own, spare Open MPI its search for a cluster's network."""
    chosen = launcher_rank() is None and _MESSAGE_LAYER not in os.environ
    if chosen:
        os.environ[_MESSAGE_LAYER] = "ob1"
    try:
        yield
    finally:
        # A job that this process launches later may need that network.
        if chosen:
            del os.environ[_MESSAGE_LAYER]


@cache
def launched_world() -> MPI.Comm | None:
    """All the ranks under mpiexec, or None for a process on its own."""
    if launcher_rank() is None:
        return None
    try:
        from mpi4py import MPI
    except ImportError:
        return None
    # The child of a process that has loaded MPI inherits the launcher's variables too.
    return MPI.COMM_WORLD if MPI.COMM_WORLD.size > 1 else None


def on_first(comm: MPI.Comm | None, task: Callable[[], Outcome]) -> Outcome:
    """Every rank gets the first rank's outcome, or its refusal or failure."""
    if comm is None or comm.size == 1:
        return task()
    outcome, failure = comm.bcast(_attempt(task) if comm.rank == 0 else None)
    if failure:
        raise failure
    return outcome


def shared_out(comm: MPI.Comm, *tasks: Callable[[], Any]) -> list[Any]:
    """Every rank gets every task's outcome, though each task runs on one. They must send no messages."""
    mine = on_all(comm, lambda: [task() for task in tasks[comm.rank :: comm.size]])
    by_rank = comm.allgather(mine) if comm.size > 1 else [mine]
    return [by_rank[k % comm.size][k // comm.size] for k in range(len(tasks))]


def on_all(comm: MPI.Comm | None, task: Callable[[], Outcome]) -> Outcome:
    """Each rank gets its own outcome, unless the task is refused or fails on any."""
    if comm is None:
        return task()
    outcome, failure = _attempt(task)
    for failed in filter(None, comm.allgather(failure)):
        raise failed
    return outcome  # type: ignore[return-value]


def _attempt(task: Callable[[], Outcome]) -> tuple[Outcome | None, Exception | None]:
    try:
        return task(), None
    except (InputError, RunError) as error:
        return None, error

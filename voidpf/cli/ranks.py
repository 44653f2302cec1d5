"""Keeps the processes that mpiexec starts to one voice and one fate."""

import sys
from collections.abc import Callable

from voidpf import ranks
from voidpf.ranks import Outcome, launched_world, launcher_rank

_PATIENCE_S = 60.0  # How long a rank that has stopped waits for the others before it ends them.


def is_first() -> bool:
    """Whether this is the process that prints and writes."""
    world = launched_world()
    return not (launcher_rank() if world is None else world.rank)


def on_all(task: Callable[[], Outcome]) -> Outcome:
    """Do ``task`` on every rank. If it is refused or fails on any, raise that on all."""
    return ranks.on_all(launched_world(), task)


def on_first(task: Callable[[], object]) -> None:
    """Do ``task`` on the first rank. If it is refused or fails, raise that on all."""
    on_all(task if is_first() else lambda: None)


def stop_together(message: str, status: int) -> int:
    """Report what every rank should have met, once. A rank that finds itself alone ends the others."""
    if is_first():
        print(message, file=sys.stderr, flush=True)
    # This also keeps the launcher from killing the first rank before it has spoken.
    if (world := launched_world()) is not None and not ranks.all_arrive(world, _PATIENCE_S):
        return stop_alone("" if is_first() else message, status)
    return status


def stop_alone(message: str, status: int) -> int:
    """Report what the other ranks know nothing of, and end them, since they would wait for ever."""
    print(message, file=sys.stderr, flush=True)
    if (world := launched_world()) is not None:
        world.Abort(status)
    return status

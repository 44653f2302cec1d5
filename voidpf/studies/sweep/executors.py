"""Runs many cases at once: on an Ensemble under MPI, and otherwise in a process for each local core."""

from __future__ import annotations

import json
import pickle
import queue
import signal
import subprocess
import sys
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import TYPE_CHECKING

from voidpf.case import Case
from voidpf.errors import InputError
from voidpf.studies.sweep import machine
from voidpf.studies.sweep import worker as program
from voidpf.studies.sweep.data import Outcome
from voidpf.studies.sweep.worker import failure, run_point

if TYPE_CHECKING:
    from mpi4py import MPI

    from voidpf.physics.creep import CreepLaw

Finished = Generator[tuple[int, Outcome], None, None]


def on_ensemble(cases: Mapping[int, Case], jobs: int, creep_law: CreepLaw | None, comm: MPI.Comm) -> Finished:
    """In rounds of one case for each member. Every rank gets every record."""
    from firedrake import Ensemble
    from firedrake.petsc import PETSc

    ensemble, numbers = Ensemble(comm, comm.size // jobs), list(cases)
    for start in range(0, len(numbers), jobs):
        mine = numbers[start : start + jobs][ensemble.ensemble_rank :][:1]
        done = [(number, run_point(cases[number], creep_law, ensemble.comm)) for number in mine]
        for records in ensemble.ensemble_comm.allgather(done):
            yield from records
    PETSc.garbage_cleanup(ensemble.comm)


def on_cores(cases: Mapping[int, Case], jobs: int, creep_law: CreepLaw | None) -> Finished:
    """Each record as soon as it is ready."""
    law = _packed(creep_law)
    workers = [_Worker(law) for _ in range(min(jobs, len(cases)))]
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def run(number: int) -> tuple[int, Outcome]:
        worker = idle.get()
        try:
            return number, worker.run(cases[number])
        finally:
            idle.put(worker)

    # Writing to a dead worker raises SIGPIPE, on which PETSc, if this process has loaded it, would abort.
    threads = ThreadPoolExecutor(
        jobs, initializer=signal.pthread_sigmask, initargs=(signal.SIG_BLOCK, [signal.SIGPIPE])
    )
    try:
        for future in as_completed([threads.submit(run, number) for number in cases]):
            yield future.result()
    except BaseException:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.kill()
        raise
    finally:
        threads.shutdown()
        for worker in workers:
            worker.close()


def _packed(creep_law: CreepLaw | None) -> str:
    if creep_law is None:
        return pickle.dumps(None).hex()
    import cloudpickle  # Unlike pickle, it can send a class that a script or a notebook defines.

    try:
        return cloudpickle.dumps(creep_law).hex()
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"creep_law cannot be sent to the sweep's processes ({error}). Keep only plain values in it, or "
            "run the sweep under mpiexec."
        ) from error


class _Worker:
    """A process that keeps Firedrake loaded from case to case, and is replaced if it dies.

    In the standard library's pools, and in loky's, one death fails every point that is still waiting. The
    former also fork, which MPI does not survive, or run the user's script again in each process.
    """

    def __init__(self, packed_law: str) -> None:
        self._law = packed_law
        self._process: subprocess.Popen[str] | None = None
        self._killed = False

    def run(self, case: Case) -> Outcome:
        process = self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-m", program.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=machine.worker_environment(),
            start_new_session=True,  # Ctrl-C is for the sweep, which must not take it for a failed point.
        )
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError):
            if not self._killed:
                print(json.dumps([case.to_dict(), self._law]), file=process.stdin, flush=True)
                if (reply := process.stdout.readline()).endswith("\n"):
                    return json.loads(reply)
        self.close()
        return failure(
            f"The process that ran this point died with status {process.returncode}. If memory ran out, "
            "resume with fewer `jobs`."
        )

    def kill(self) -> None:
        self._killed = True
        if process := self._process:
            process.kill()

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.communicate()

"""A whole run: mesh, relax, follow the protocol, and keep the results."""

import gc
import time
import warnings
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any, Protocol
from weakref import WeakSet

from firedrake.petsc import PETSc
from mpi4py import MPI
from pyadjoint import stop_annotating

from voidpf.case import Case
from voidpf.collector import collector_paused
from voidpf.errors import InputError, ModelWarning, RunError
from voidpf.geometry.meshing import generate_mesh
from voidpf.geometry.sizing import check_size, size_field
from voidpf.model import Model
from voidpf.output import Result
from voidpf.output.data import Status
from voidpf.output.storage.directory import PathLike
from voidpf.physics.creep import CreepLaw
from voidpf.ranks import on_first, peak_memory_MB
from voidpf.simulation.checkpoint import Checkpoint, Packer
from voidpf.simulation.console import deferred_interruption, progress_bar
from voidpf.simulation.coverage import Coverage, OutgrewMesh
from voidpf.simulation.march import March, Stride
from voidpf.simulation.recorder import Recorder
from voidpf.simulation.solver_warnings import solver_warnings
from voidpf.simulation.storage import Storage, open_storage
from voidpf.solvers.backlog import backlog_of
from voidpf.solvers.release import check_firedrake

_MOST_WIDENINGS = 6
# Those that are still in memory.
_MESHES: WeakSet[object] = WeakSet()


class Follower(Protocol):
    """Something that follows a run step by step, as a tape does."""

    def attach(self, model: Model) -> March:
        """Set the run going on this model. Called again if it starts over on a wider mesh."""

    def note(self, stride: Stride) -> None: ...


def simulate(
    case: Case,
    *,
    out: PathLike | None = None,
    resume: bool = False,
    force: bool = False,
    progress: bool = False,
    creep_law: CreepLaw | None = None,
    comm: MPI.Comm | None = None,
) -> Result:
    """Run a case, and return its result on every rank.

    Args:
        case: What to run.
        out: A folder for the results, written as the run goes. Without one they stay in memory.
        resume: Go on from the checkpoint in ``out``.
        force: Replace the results in ``out``.
        progress: Show a progress bar.
        creep_law: A law to use in place of the case's ``model.creep``.
        comm: The MPI ranks that share the run; all of them by default.

    Raises:
        InputError: The case is too large, or ``out`` cannot be used.
        RunError: A solve could not go on. The last good state is in ``out``.
    """
    if resume and out is None:
        raise InputError("There is nothing to resume without a folder: give `out` as well.")
    # Before `force` can delete anything.
    check_firedrake()
    comm = comm or MPI.COMM_WORLD
    with open_storage(out, case, comm, resume, force) as storage:
        result = run_case(case, storage, comm, progress, creep_law).result()
    for message in (*case.warnings, *result.warnings):
        warnings.warn(message, ModelWarning, stacklevel=2)
    return result


@stop_annotating()
def run_case(
    case: Case,
    storage: Storage,
    comm: MPI.Comm,
    progress: bool,
    creep_law: CreepLaw | None,
    follower: Follower | None = None,
) -> "Run":
    check_firedrake()
    began, checkpoint = time.monotonic(), storage.load()
    law = type(creep_law).__name__ if creep_law else None
    if checkpoint and checkpoint.meta["creep_law"] != law:
        earlier = checkpoint.meta["creep_law"]
        raise InputError(
            f"That run was made with creep_law={earlier}. Resume it with the same law, or start again."
        )
    widening = checkpoint.meta["widening"] if checkpoint else 0
    while widening <= _MOST_WIDENINGS:
        check_size(case, widening)
        _free_earlier_models(comm)
        size = size_field(case, widening)
        grid = checkpoint.grid if checkpoint else on_first(comm, partial(generate_mesh, case, size))
        with collector_paused():
            model = Model(case, grid, comm, creep_law)
        backlog_of(model.setting.symbols).shows_progress = progress and comm.rank == 0
        _MESHES.add(model.setting.domain.metal.mesh)
        run = Run(model, storage, follower, began, {"widening": widening, "creep_law": law})
        try:
            run.complete(checkpoint, Coverage(model, size.sizes), progress and comm.rank == 0)
        except OutgrewMesh:
            # Voids that left the first mesh this early will leave the next one too.
            early = not widening and run.covered < 0.5 * case.protocol.steps[0].duration
            checkpoint, widening = None, widening + 1 + early
            del run, model
        else:
            return run
    raise RunError("The voids left every mesh that was tried. Try a finer numerics.resolution.")


def _free_earlier_models(comm: MPI.Comm) -> None:
    """They were built with the collector paused, so it would seldom look at them of its own accord."""
    if _MESHES:
        gc.collect()
    # They hold PETSc objects that only the ranks together can free.
    PETSc.garbage_cleanup(comm)


class Run:
    """One attempt, on one mesh."""

    march: March
    recorder: Recorder

    def __init__(
        self, model: Model, storage: Storage, follower: Follower | None, began: float, notes: dict[str, Any]
    ) -> None:
        self.model, self._storage, self._follower = model, storage, follower
        self._began, self._notes, self._packer = began, notes, Packer(model)

    def complete(self, checkpoint: Checkpoint | None, coverage: Coverage, progress: bool) -> None:
        protocol, comm = self.model.case.protocol, self.model.setting.comm
        durations = [step.duration for step in protocol.steps] * protocol.cycles
        if checkpoint:
            self.march = March(self.model, self._packer.unpack(checkpoint), clock=checkpoint.clock)
            self.recorder = Recorder(self.model, self.march.values, checkpoint.log)
        else:
            self._prepare(coverage)
        self._first_step_s = time.monotonic() - self._began

        label = "Simulating" + " again on a wider mesh" * bool(self._notes["widening"])
        with (
            progress_bar(label, sum(durations), progress, initial=self.covered) as bar,
            deferred_interruption() as interruption,
        ):
            strides = self.march.follow_protocol()
            while stride := self._next(strides):
                coverage.check(self.march.values)
                self._record(stride)
                if progress:
                    bar.update(min(self.covered, bar.total) - bar.n)
                if comm.allreduce(interruption.is_set(), MPI.LOR):
                    self._save("interrupted")
                    raise KeyboardInterrupt
                if self._storage.is_due():
                    self._save("interrupted")
        self._save("complete")

    @property
    def covered(self) -> float:
        """The seconds of the protocol that lie behind, with steps that were cut off counted whole."""
        steps, clock = self.model.case.protocol.steps, self.march.clock
        cycles, within = divmod(clock.position, len(steps))
        durations = [step.duration for step in steps]
        return cycles * sum(durations) + sum(durations[:within]) + clock.elapsed

    def _prepare(self, coverage: Coverage) -> None:
        follower = self._follower
        self.march = follower.attach(self.model) if follower else March(self.model, self.model.inputs())
        last = None
        for stride in self.march.prepare():
            if follower and last:
                follower.note(last)
            last = stride
        assert last
        coverage.check(self.march.values)
        self.recorder = Recorder(self.model, self.march.values)
        self._storage.start(self.recorder.view.grids)
        self._record(last)

    def _next(self, strides: Iterator[Stride]) -> Stride | None:
        try:
            return next(strides, None)
        except RunError:
            self._save("failed")
            raise

    def _record(self, stride: Stride) -> None:
        if self._follower:
            self._follower.note(stride)
        if frame := self.recorder.record(self.march.time, stride):
            self._storage.add_frame(self.recorder.log.frames - 1, frame)

    def _save(self, status: Status) -> None:
        def checkpoint() -> Checkpoint:
            return self._packer.pack(self.march.values, self.march.clock, self.recorder.log, self._notes)

        self._storage.save(self.result(status), checkpoint, figures=status != "interrupted")

    def result(self, status: Status = "complete") -> Result:
        model, recorder, log = self.model, self.recorder, self.recorder.log
        log.warnings |= solver_warnings(model)
        extras: dict[str, Any] = {}
        if model.mechanics and not model.setting.advected:
            extras["deformed_voids"] = [
                v.as_dict() for v in recorder.view.census(self.march.values, True).voids
            ]
        if self._notes["creep_law"]:
            extras["creep_law"] = self._notes["creep_law"]
        return Result(
            model.case,
            recorder.history(),
            [void.as_dict() for void in recorder.census.voids],
            list(log.events),
            recorder.view.grids,
            self._storage.frames(log.frames),
            self.cost(),
            list(log.warnings.values()),
            status,
            extras,
        )

    def cost(self) -> dict[str, Any]:
        comm, systems = self.model.setting.comm, self.model.systems
        unknowns = {name: system.unknowns for name, system in systems.items()}
        return {
            "seconds": time.monotonic() - self._began,
            "seconds_to_first_step": self._first_step_s,
            "peak_memory_MB": comm.allreduce(peak_memory_MB()),
            "ranks": comm.size,
            "cells": len(self.model.grid.cells),
            "unknowns": sum(count for name, count in unknowns.items() if name != "carry"),
            "steps": len(self.recorder.log.history["time_s"]) - 1,
            "rejected_steps": self.march.rejected,
            "mesh_widenings": self._notes["widening"],
            "systems": {
                name: {"unknowns": unknowns[name], **asdict(s.effort)} for name, s in systems.items()
            },
        }

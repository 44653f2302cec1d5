"""Run by mpiexec on two ranks: prints what a user's tape and TAO give on each, then fails on one alone."""

import json

import firedrake as fd
from firedrake.adjoint import Control, MinimizationProblem, ReducedFunctional
from mpi4py import MPI
from pyadjoint import TAOSolver

import voidpf
from tests.adjoint.checks import taping
from tests.simulation.runs import small_void
from voidpf import ranks
from voidpf.adjoint.recording import TapeRecorder

if __name__ == "__main__":
    world = MPI.COMM_WORLD
    case = small_void("Strip at 0.2 mA/cm2 for 2 min", numerics__relaxation="100 s")
    run = voidpf.reduced_functional(case, wrt="current_density")
    with taping():
        m = fd.Function(fd.FunctionSpace(fd.UnitIntervalMesh(4), "R", 0), val=0.25)
        outer = ReducedFunctional(run([m]) + fd.assemble(3 * m**2 * fd.dx), Control(m))
    penalty_slope = float(outer.derivative().dat.data_ro[0] - run.derivative()[0])
    (best,) = TAOSolver(MinimizationProblem(run, bounds=[(0.15, 0.4)]), {"tao_type": "blmvm"}).solve()
    found = world.allgather([penalty_slope, float(best)])
    if world.rank == 0:
        print(json.dumps(found), flush=True)

    ranks._PATIENCE_S = 0.2
    if world.rank == 1:
        TapeRecorder.note = lambda *_: 1 / 0
    try:
        voidpf.reduced_functional(case, wrt="current_density")
    except ZeroDivisionError:
        print("Rank 1 went on alone.")

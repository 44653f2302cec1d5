"""Derivatives through at least three changes of mesh. As a program, it prints what two ranks find."""

import json
import subprocess

import numpy as np
import pytest
from mpi4py import MPI

from tests.adjoint.checks import taylor_order
from tests.evidence import note
from tests.processes import PATIENCE_S, process
from tests.simulation.runs import agree, small_void, void
from voidpf.adjoint.reduced_functional import TapedRun
from voidpf.simulation import remeshing

pytestmark = pytest.mark.slow
# New meshes look only this little ahead, so that a short run needs several.
SHORT_SIGHT = 0.2


def taped(current=0.2, resolution="standard"):
    case = small_void(
        f"Strip at {current} mA/cm2 for 30 min",
        protocol__pressure="0.75 MPa",
        cell__voids=[void(20, 8)],
        numerics__resolution=resolution,
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(remeshing, "_REACH", SHORT_SIGHT)
        run = TapedRun(case, "hot_spot", ["pressure", "current_density"])
    assert run.result.cost["meshes"] > 3
    return run


def test_slopes_are_those_of_a_finer_mesh():
    standard, fine = (taped(resolution=name).gradient()[0] for name in ("standard", "fine"))
    agree("dJ/dp and dJ/di, against `fine`", standard, fine, rel=0.02)


def test_slopes_lie_on_a_smooth_curve():
    currents = np.linspace(0.1, 0.2, 8)
    slopes = np.array([taped(current).gradient()[0] for current in currents])
    for name, column in zip(("dJ/dp", "dJ/di"), slopes.T, strict=True):
        curve = np.polyval(np.polyfit(currents, column, 2), currents)
        agree(f"{name} over eight currents, against a parabola", column, curve, rel=0.01)


def test_two_ranks_pass_a_taylor_test():
    command = process("-m", "tests.adjoint.test_across_meshes", ranks=2)
    done = subprocess.run(**command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 0, done.stderr
    order, slopes = json.loads(next(line for line in done.stdout.splitlines() if line.startswith("[[")))
    note("Taylor order on two ranks", f"{order[0]:.2f}")
    assert order[0] >= 1.9
    agree(
        "dJ/dp and dJ/di on two ranks, against one", slopes, taped(resolution="draft").gradient()[0], rel=1e-3
    )


if __name__ == "__main__":
    run = taped(resolution="draft")
    slopes = run.gradient()[0].tolist()
    found = [[taylor_order(run.functional)], slopes]
    if MPI.COMM_WORLD.rank == 0:
        print("\n" + json.dumps(found))

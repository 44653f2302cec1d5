"""Run by mpiexec: prints a value, gradient and Taylor order, with and without a checkpoint schedule."""

import json

from mpi4py import MPI

from tests.adjoint.checks import short_cycle, taylor_order
from voidpf.adjoint.reduced_functional import TapedRun


def measure(budget):
    case = short_cycle(protocol__pressure="0.5 MPa", numerics__memory_budget=budget)
    taped = TapedRun(case, "plating_hot_spot", ["pressure", "current_density"])
    slopes = taped.gradient()[0].tolist()
    order = taylor_order(taped.functional)
    replayed = float(taped.functional([0.5, 0.2]))
    return {
        "value": taped.value,
        "slopes": slopes,
        "order": order,
        "replayed": replayed,
        "snapshots": taped.snapshots,
    }


if __name__ == "__main__":
    found = [measure("2 GB"), measure("1 MB")]
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(found))

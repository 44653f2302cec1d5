"""voidpf's assembly against Firedrake's own. Run by mpiexec, this prints the largest difference."""

import firedrake as fd
import numpy as np
import ufl
from mpi4py import MPI

from voidpf.geometry.domain import Domain, Face
from voidpf.measures.grid import Grid
from voidpf.solvers.assembly import Assembly
from voidpf.solvers.symbols import read, write


def two_regions():
    x, y = np.meshgrid(np.linspace(-1, 1, 5), np.linspace(0, 1, 7) ** 1.5, indexing="ij")
    corners = np.arange(x.size).reshape(x.shape)[:-1, :-1].reshape(-1, 1)
    cells = np.vstack([corners + [0, 7, 8], corners + [0, 8, 1]])
    return Domain.from_grid(Grid(np.c_[x.ravel(), y.ravel()], cells), False, MPI.COMM_WORLD)


def every_operation(x, y):
    """For x and y between 1 and 2."""
    smooth = ufl.exp(x) + ufl.ln(y) + ufl.sqrt(x) + x**y + x**-2 + ufl.erf(x) + ufl.atan2(x, y) + 1 / y
    for function in (ufl.sin, ufl.cos, ufl.tan, ufl.asin, ufl.acos, ufl.atan, ufl.sinh, ufl.cosh, ufl.tanh):
        smooth += function(x / 4)
    either = ufl.Or(ufl.And(x > 1.2, ufl.Not(y >= 1.7)), ufl.eq(x, y))
    return (
        smooth + abs(x - y) + ufl.min_value(x, y) - 2 * ufl.max_value(x, 1.5) + ufl.conditional(either, x, -3)
    )


def differences():
    """For every kind of integral, on fields of two meshes, with one component of a vector fixed."""
    domain = two_regions()
    metal, electrolyte = domain.metal, domain.electrolyte
    space = (
        fd.VectorFunctionSpace(metal.mesh, "CG", 2)
        * fd.FunctionSpace(metal.mesh, "DG", 1)
        * fd.FunctionSpace(electrolyte.mesh, "CG", 1)
    )
    state, scale = fd.Function(space), fd.Constant(1.0)
    (u, p, q), (v, r, s) = fd.split(state), fd.TestFunctions(space)
    residual = (
        metal.integral(scale * p * ufl.inner(ufl.grad(u), ufl.grad(v)) + ufl.div(u) * r, 4)
        + metal.facet_integral(ufl.jump(p) * u("+")[1] * r("-"), 3)
        + metal.surface_integral(u[0] ** 2 * v[1], Face.COLLECTOR, 4)
        + electrolyte.integral(every_operation(q, 3 - q) * s, 3)
        + domain.interface_integral((q - u[0]) ** 2 * (2 * s - v[0]), 4)
    )
    total, jacobian = ufl.action(residual, state), fd.derivative(residual, state)
    bcs = [*metal.rollers(space.sub(0)), fd.DirichletBC(space.sub(2), 0, int(Face.FAR))]
    number, vector, matrix = Assembly(total), Assembly(residual), Assembly(jacobian, bcs=bcs)

    random, found = np.random.default_rng(MPI.COMM_WORLD.rank), []
    # The kernels are bound once, and must see each later value.
    for value in (1.0, 3.0):
        scale.assign(value)
        write(state, random.uniform(1, 2, len(read(state))))
        own_number, own_vector, own_matrix = number(), vector(), matrix()
        usual_vector, usual_matrix = (
            read(fd.assemble(residual)),
            fd.assemble(jacobian, bcs=bcs, mat_type="aij"),
        )
        found += [
            abs(own_number / fd.assemble(total) - 1),
            np.abs(own_vector - usual_vector).max() / np.abs(usual_vector).max(),
            (own_matrix - usual_matrix.petscmat).norm() / usual_matrix.petscmat.norm(),
        ]
    return np.max(MPI.COMM_WORLD.allgather(found), axis=0)


if __name__ == "__main__":
    largest = differences().max()
    if MPI.COMM_WORLD.rank == 0:
        print(largest)

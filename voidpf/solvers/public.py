"""Assembly through Firedrake's public API, for any release and any form."""

from collections.abc import Callable, Sequence
from typing import Any

import firedrake as fd
import ufl
from firedrake.petsc import PETSc

from voidpf.solvers.symbols import read


def assembler(form: ufl.Form, bcs: Sequence[fd.DirichletBC], diagonal: float) -> Callable[[], Any]:
    """It gives a number, this rank's moments, or always the same PETSc matrix. The form compiles here."""
    rank = len(form.arguments())
    if rank == 0:
        fd.assemble(form)
        return lambda: float(fd.assemble(form))
    if rank == 1:
        moments = fd.assemble(form)
        return lambda: read(fd.assemble(form, tensor=moments))
    options = {"bcs": list(bcs), "mat_type": "aij", "weight": diagonal}
    matrix = fd.assemble(form, **options)

    def assemble() -> PETSc.Mat:
        return fd.assemble(form, tensor=matrix, **options).petscmat

    return assemble

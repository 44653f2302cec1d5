"""Assembly through Firedrake's documented API, for any release and any form."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import firedrake as fd
import ufl

from voidpf.solvers.symbols import read

try:
    from firedrake.assemble import get_assembler
except ImportError:
    get_assembler = None


def assembler(form: ufl.Form, bcs: Sequence[fd.DirichletBC], diagonal: float) -> Callable[[], Any]:
    """It gives a number, this rank's moments, or always the same PETSc matrix. The form compiles here."""
    rank = len(form.arguments())
    options = {"bcs": list(bcs), "mat_type": "aij", "weight": diagonal} if rank == 2 else {}
    # `assemble` analyses the form again on every call, which makes a run six times as long.
    assemble = (
        get_assembler(form, **options).assemble if get_assembler else partial(fd.assemble, form, **options)
    )
    first = assemble()
    if rank == 0:
        return lambda: float(assemble())
    if rank == 1:
        return lambda: read(assemble(tensor=first))
    return lambda: assemble(tensor=first).petscmat

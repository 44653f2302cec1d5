"""The quick way to compile and assemble forms, for the releases of Firedrake that it is tested on.

TSFC makes every kernel, as usual. From there on this package takes the place of loopy's code generator and
PyOP2's loops, and it is the only one that relies on Firedrake's internals.
"""

from voidpf.solvers.direct.assemblers import assembler
from voidpf.solvers.direct.cache import compile_forms

__all__ = ["assembler", "compile_forms"]

"""The released address of `Fields`."""

from voidpf.adjoint.functionals import Fields, Functional

__all__ = ["Fields", "Functional"]

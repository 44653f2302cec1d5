"""A form's generated kernels, bound to their data once and then called directly.

PyOP2 looks each kernel and its arguments up again on every call, which on a small mesh takes half as
long as running them. This is the only module that relies on how Firedrake builds its loops.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import firedrake as fd
import numpy as np
import ufl
from firedrake.assemble import ParloopBuilder, get_assembler
from mpi4py import MPI
from pyop2 import compilation, op2
from pyop2.global_kernel import compile_global_kernel

_sniff_on_this_rank = cache(partial(compilation.sniff_compiler, comm=MPI.COMM_SELF))


def _sniff_compiler_once(
    program: str, comm: MPI.Comm = MPI.COMM_WORLD
) -> Callable[..., compilation.Compiler]:
    """PyOP2 would run the compiler twice for its version before it loads each kernel, even a cached one."""
    return comm.bcast(_sniff_on_this_rank(program) if comm.rank == 0 else None)


compilation.sniff_compiler = _sniff_compiler_once


class Kernels:
    """Each adds this rank's cells or faces to its first argument, and sends nothing to other ranks."""

    def __init__(self, loops: Sequence[op2.Parloop]) -> None:
        # The calls hold bare addresses, so the loops must keep the data alive.
        self._loops = loops
        self._calls = [
            partial(compile_global_kernel(loop.global_kernel, loop.comm), 0, loop.iterset.size, *loop.arglist)
            for loop in loops
        ]
        shared = [
            given.data for loop in loops if loop.comm.size > 1 for given in loop.arguments[1:] if given.maps
        ]
        self._shared = list({id(data): data for data in shared}.values())

    def __call__(self) -> None:
        for data in self._shared:
            if not data.halo_valid:
                data.global_to_local_begin(op2.READ)
                data.global_to_local_end(op2.READ)
        for call in self._calls:
            call()


class NumberKernels:
    """Those of a form of rank 0."""

    def __init__(self, form: ufl.Form) -> None:
        assembler = get_assembler(form)
        total = assembler.allocate()
        loops = assembler.parloops(total)
        self._kernels, self._comm = Kernels(loops), total.comm
        self._parts = [loop.arguments[0].data for loop in loops]

    def __call__(self) -> float:
        for part in self._parts:
            part.zero()
        self._kernels()
        return float(self._comm.allreduce(sum(part.data_ro[0] for part in self._parts)))


class VectorKernels:
    """Those of a form of rank 1."""

    def __init__(self, form: ufl.Form) -> None:
        assembler = get_assembler(form)
        self._moments = assembler.allocate()
        self._kernels = Kernels(assembler.parloops(self._moments))

    def __call__(self) -> fd.Cofunction:
        self._moments.dat.zero()
        with self._moments.dat.frozen_halo(op2.INC):
            self._kernels()
        return self._moments


@dataclass(frozen=True)
class Block:
    """One integral of a bilinear form, between two fields of its mixed space."""

    fields: tuple[int, ...]
    loop: op2.Parloop

    def unknowns(self, numbers: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns of every cell or face, from each field's `numbers` at its nodes.

        They are −1 where this rank's loop does not go.
        """
        rows, columns = (
            self._by_element(numbers[field], nodes)
            for field, nodes in zip(self.fields, self.loop.arguments[0].maps, strict=True)
        )
        return rows, columns

    def writing_to(self, entries: np.ndarray) -> op2.Parloop:
        """The same loop, adding each cell's or face's matrix to its own in `entries`."""
        loop, shape = self.loop, entries.shape[1:]
        kernel = op2.GlobalKernel(
            loop.local_kernel,
            [op2.DatKernelArg(shape), *loop.global_kernel.arguments[1:]],
            subset=self._is_partial,
        )
        output = op2.Dat(op2.DataSet(self._elements, shape), entries)
        return op2.Parloop(kernel, loop.iterset, [op2.DatParloopArg(output), *loop.arguments[1:]])

    @property
    def _is_partial(self) -> bool:
        return isinstance(self.loop.iterset, op2.Subset)

    @property
    def _elements(self) -> op2.Set:
        return self.loop.iterset.superset if self._is_partial else self.loop.iterset

    def _by_element(self, numbers: np.ndarray, nodes: op2.Map) -> np.ndarray:
        reached = visited = (
            self.loop.iterset.owned_indices if self._is_partial else np.arange(self._elements.size)
        )
        # A field of the other mesh is reached through a chain of maps.
        last, *links = getattr(nodes, "maps_", [nodes])
        for link in reversed(links):
            reached = link.values_with_halo[reached, 0]
        width = nodes.arity * int(np.prod(numbers.shape[1:]))
        unknowns = np.full((self._elements.total_size, width), -1, numbers.dtype)
        unknowns[visited] = numbers[last.values_with_halo[reached]].reshape(len(visited), width)
        return unknowns


def blocks(form: ufl.Form) -> list[Block]:
    """Of a bilinear form whose derivatives have been expanded."""
    assembler, found = get_assembler(form, mat_type="aij", is_base_form_preprocessed=True), []
    stand_in = op2.Global(1, [0.0], comm=form.arguments()[0].function_space().comm)
    for kernel, subdomain in assembler.local_kernels:
        marked = assembler.all_integer_subdomain_ids[kernel.indices][kernel.kinfo.domain_number]
        loop = ParloopBuilder(form, (), kernel, subdomain, marked, diagonal=False).build(stand_in)
        found.append(Block(tuple(field or 0 for field in kernel.indices), loop))
    return found

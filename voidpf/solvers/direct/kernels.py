"""A form's kernels: what TSFC makes of each block, in the terms that Firedrake needs to find their data."""

from collections.abc import Callable
from dataclasses import dataclass

import firedrake as fd
import tsfc
import ufl
from firedrake.formmanipulation import SplitForm as Block
from firedrake.formmanipulation import split_form
from firedrake.tsfc_interface import KernelInfo
from firedrake.ufl_expr import extract_domains
from tsfc.ufl_utils import extract_firedrake_constants

from voidpf.solvers.direct.source import source


@dataclass(frozen=True)
class Kernel:
    """One integral, for one field of each mixed space."""

    fields: tuple[int, ...]
    info: KernelInfo
    library: str
    symbol: str


def split(form: ufl.Form) -> list[Block]:
    return [
        block for block in split_form(form) if isinstance(block.form, ufl.Form) and not block.form.empty()
    ]


def generate(form: ufl.Form, block: Block, build: Callable[[str], str]) -> list[Kernel]:
    """`build` takes the block's C, and names its library. No message is sent to another rank."""
    made = tsfc.compile_form(block.form, parameters=dict(fd.parameters["form_compiler"]))
    if not made:
        return []
    symbols = [f"kernel{k}" for k in range(len(made))]
    rank = len(form.arguments())
    library = build(
        "".join(source(kernel, symbol, rank) for kernel, symbol in zip(made, symbols, strict=True))
    )

    # TSFC numbers meshes and coefficients within the block, and Firedrake within the whole form.
    numbers, all_meshes = form.terminal_numbering(), extract_domains(form)
    meshes = [all_meshes.index(mesh) for mesh in extract_domains(block.form)]
    coefficients = [numbers[each] for each in block.form.coefficients()]
    constants = tuple(numbers[each] for each in extract_firedrake_constants(block.form))
    kernels = []
    for kernel, symbol in zip(made, symbols, strict=True):
        active = kernel.active_domain_numbers
        info = KernelInfo(
            kernel=None,
            integral_type=kernel.integral_type,
            subdomain_id=kernel.subdomain_id,
            domain_number=meshes[kernel.domain_number],
            active_domain_numbers=active._make(tuple(meshes[k] for k in each) for each in active),
            coefficient_numbers=tuple((coefficients[k], parts) for k, parts in kernel.coefficient_numbers),
            constant_numbers=constants,
            needs_cell_facets=False,
            pass_layer_arg=False,
            arguments=kernel.arguments,
            events=(),
        )
        kernels.append(Kernel(block.indices, info, library, symbol))
    return kernels

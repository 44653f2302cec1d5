"""A form in named symbols, with its derivatives. Each is made by UFL, and compiled once, on first use."""

from collections.abc import Callable, Collection, Hashable, Sequence
from functools import cached_property, partial

import firedrake as fd
import numpy as np
import ufl
from firedrake.assemble import get_assembler
from ufl.algorithms import expand_derivatives

from voidpf.solvers.local import PointEquation
from voidpf.solvers.symbols import Symbols, read, write
from voidpf.solvers.trace import Call, Value, Values

# Numbers with a dot in their name are material coefficients. They are differentiated together, and
# only when one of them is a control, so the choice of controls leads to no more than two kernels.
_MATERIAL_MARK = "."


class Assembly:
    """A form of rank 0 or 1 that is assembled again and again."""

    def __init__(self, form: ufl.Form) -> None:
        form = expand_derivatives(form)
        self._assembler = None if form.empty() else get_assembler(form)
        self._tensor = self._assembler.allocate() if self._assembler and form.arguments() else None

    def __call__(self) -> Value:
        if self._assembler is None:
            return 0.0
        if self._tensor is None:
            return float(self._assembler.assemble())
        return read(self._assembler.assemble(tensor=self._tensor))


class SymbolicForm:
    def __init__(self, symbols: Symbols, form: ufl.Form, local: PointEquation | None = None) -> None:
        self._symbols, self._form, self._local = symbols, form, local
        self.names = symbols.names_in(self.differentiable())
        self._varying = [name for name in self.names if name not in symbols.passive]
        self._assemblies: dict[Hashable, Callable[[], Value]] = {}
        self._tests = form.arguments()

    def differentiable(self, order: int = 1) -> ufl.Form:
        return self._local.substitute(self._form, order) if self._local else self._form

    def load(self, values: Values) -> None:
        self._symbols.load(values, self.names)
        if self._local:
            self._local.solve()

    def value(self) -> Value:
        return self._assemble("value", lambda: Assembly(self._form))

    def tangent(self, dots: Values) -> Value:
        return self._assemble("tangent", lambda: Assembly(self._along(self.differentiable())), dots)

    def gradient(self, weight: Value, names: Collection[str], dots: Values | None = None) -> dict[str, Value]:
        """The derivatives of weight·form; with `dots`, their change in that direction."""
        if self._tests:
            write(self._weight, weight)
        scale = 1.0 if self._tests else weight

        def scalar() -> ufl.Form:
            form = self.differentiable(1 if dots is None else 2)
            form = ufl.replace(form, {self._tests[0]: self._weight}) if self._tests else form
            return form if dots is None else self._along(form)

        def by_field(name: str) -> Assembly:
            return Assembly(fd.derivative(scalar(), fields[name]))

        def by_numbers(group: list[str]) -> Callable[[], np.ndarray]:
            return self._number_gradient(scalar(), group)

        fields = self._symbols.fields
        result = {
            name: self._assemble((name, dots is None), partial(by_field, name), dots)
            for name in names
            if name in fields and name in self.names
        }
        for material in (False, True):
            group = [k for k in self._varying if k not in fields and (_MATERIAL_MARK in k) == material]
            if set(group) & set(names):
                slopes = self._assemble((material, dots is None), partial(by_numbers, group), dots)
                result |= {k: float(slope) for k, slope in zip(group, slopes, strict=True) if k in names}
        return {name: scale * slope for name, slope in result.items()}

    @cached_property
    def _weight(self) -> fd.Function:
        return fd.Function(self._tests[0].function_space())

    def _assemble(
        self, key: Hashable, build: Callable[[], Callable[[], Value]], dots: Values | None = None
    ) -> Value:
        if key not in self._assemblies:
            self._assemblies[key] = build()
        if dots is not None:
            for name in self._varying:
                self._symbols.direction(name)
            self._symbols.load_directions(dots, self._varying)
        return self._assemblies[key]()

    def _along(self, form: ufl.Form) -> ufl.Form:
        """The directional derivative in every symbol at once."""
        symbols = self._symbols
        fields = [name for name in self._varying if name in symbols.fields]
        # One derivative for all the numbers and one for all the fields, or the kernel would grow with each.
        form = symbols.shifted(form, [name for name in self._varying if name not in fields])
        change = ufl.diff(form, symbols.shift)
        if fields:
            change += ufl.derivative(
                form, [symbols.fields[k] for k in fields], [symbols.direction(k) for k in fields]
            )
        return expand_derivatives(change)

    def _number_gradient(self, form: ufl.Form, names: Sequence[str]) -> Callable[[], np.ndarray]:
        """One pass over the cells for all the numbers: each gets a component of a piecewise constant."""
        assemblies = []
        for mesh in dict.fromkeys(integral.ufl_domain() for integral in form.integrals()):
            part = ufl.Form([integral for integral in form.integrals() if integral.ufl_domain() is mesh])
            test = fd.TestFunction(fd.VectorFunctionSpace(mesh, "DG", 0, dim=len(names)))
            numbers = self._symbols.numbers
            terms = [_weighted(ufl.diff(part, numbers[name]), test[k]) for k, name in enumerate(names)]
            assemblies.append(Assembly(sum(terms[1:], terms[0])))

        def assemble() -> np.ndarray:
            total = np.zeros(len(names))
            for assembly in assemblies:
                by_cell = assembly()
                if np.ndim(by_cell):
                    total += by_cell.reshape(-1, len(names)).sum(axis=0)
            return self._symbols.comm.allreduce(total)

        return assemble


def _weighted(form: ufl.Form, weight: ufl.core.expr.Expr) -> ufl.Form:
    def sided(integral: ufl.Integral) -> ufl.core.expr.Expr:
        return weight("+") if integral.integral_type() == "interior_facet" else weight

    return ufl.Form([each.reconstruct(each.integrand() * sided(each)) for each in form.integrals()])


class Integral:
    """A stage that assembles a form: a number, or with a test function, a vector of moments."""

    def __init__(self, symbols: Symbols, output: str, form: ufl.Form) -> None:
        self._form = SymbolicForm(symbols, form)
        self.output, self.inputs = output, self._form.names

    def evaluate(self, values: Values) -> Value:
        self._form.load(values)
        return self._form.value()

    def tangent(self, call: Call, dots: Values) -> Value:
        self._form.load(call.inputs)
        return self._form.tangent(dots)

    def adjoint(self, call: Call, bar: Value) -> Values:
        self._form.load(call.inputs)
        return self._form.gradient(bar, call.active)

    def curvature(self, call: Call, bar: Value, dots: Values, output_dot: Value) -> Values:
        self._form.load(call.inputs)
        return self._form.gradient(bar, call.active, dots)

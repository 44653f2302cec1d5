"""A form in named symbols, with its derivatives. Each is made by UFL, and compiled once, on first use."""

from collections.abc import Callable, Collection, Hashable, Sequence
from functools import cached_property, partial

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms import expand_derivatives

from voidpf.collector import collector_paused
from voidpf.solvers.assembly import Assembly
from voidpf.solvers.local import PointEquation
from voidpf.solvers.symbols import Symbols, write
from voidpf.solvers.trace import Call, Value, Values

# Numbers with a dot in their name are material coefficients. They are differentiated together, and
# only when one of them is a control, so the choice of controls leads to no more than two kernels.
_MATERIAL_MARK = "."


class SymbolicForm:
    def __init__(self, symbols: Symbols, form: ufl.Form, local: PointEquation | None = None) -> None:
        self._symbols, self._form, self._local = symbols, form, local
        self.names = symbols.names_in(form + local.tested(local.root) if local else form)
        self._varying = [name for name in self.names if name not in symbols.passive]
        self._assemblies: dict[Hashable, Callable[[], Value]] = {}
        self._lagrangians: list[ufl.Form] = []
        self._tests = form.arguments()

    def load(self, values: Values) -> None:
        self._symbols.load(values, self.names)
        if self._local:
            self._local.solve()

    def value(self) -> Value:
        return self._assemble("value", lambda: Assembly(self._form))

    def tangent(self, dots: Values) -> Value:
        self._load_directions(dots)
        return self._assemble("tangent", lambda: Assembly(self._along(self._form)))

    def gradient(self, weight: Value, names: Collection[str], dots: Values | None = None) -> dict[str, Value]:
        """The derivatives of weight·form; with `dots`, their change in that direction."""
        if self._tests:
            write(self._weight, weight)
        scale, order = 1.0 if self._tests else weight, 0 if dots is None else 1
        if dots is not None:
            self._load_directions(dots)
        for lower in range(order + 1):
            self._find_multiplier(lower)

        def by_field(name: str) -> Assembly:
            return Assembly(fd.derivative(self._lagrangian(order), fields[name]))

        def by_numbers(group: list[str]) -> Callable[[], np.ndarray]:
            return self._number_gradient(self._lagrangian(order), group)

        fields = self._symbols.fields
        result = {
            name: self._assemble((name, order), partial(by_field, name))
            for name in names
            if name in fields and name in self.names
        }
        for material in (False, True):
            group = [k for k in self._varying if k not in fields and (_MATERIAL_MARK in k) == material]
            if set(group) & set(names):
                slopes = self._assemble((material, order), partial(by_numbers, group))
                result |= {k: float(slope) for k, slope in zip(group, slopes, strict=True) if k in names}
        return {name: scale * slope for name, slope in result.items()}

    @cached_property
    def _weight(self) -> fd.Function:
        return fd.Function(self._tests[0].function_space())

    @cached_property
    def _multipliers(self) -> tuple[fd.Function, fd.Function]:
        """The local equation's multiplier, and its direction."""
        assert self._local
        return fd.Function(self._local.space), fd.Function(self._local.space)

    @cached_property
    def _root_direction(self) -> fd.Function:
        assert self._local
        return fd.Function(self._local.space)

    def _lagrangian(self, order: int) -> ufl.Form:
        """weight·form, or at order 1 its directional derivative, made stationary in the local root.

        Its partial derivatives are then total ones. Substituting the root would give the same, from
        kernels that take many times longer to compile.
        """
        if order == len(self._lagrangians):
            if order:
                form = self._along(self._lagrangians[0])
            else:
                form = ufl.replace(self._form, {self._tests[0]: self._weight}) if self._tests else self._form
            self._lagrangians.append(
                form + self._local.tested(self._multipliers[order]) if self._local else form
            )
        return self._lagrangians[order]

    def _find_multiplier(self, order: int) -> None:
        if local := self._local:
            multiplier = self._multipliers[order]
            write(multiplier, 0.0)
            moments = self._assemble(
                ("multiplier", order), lambda: Assembly(fd.derivative(self._lagrangian(order), local.root))
            )
            write(multiplier, local.cancel(moments))

    def _load_directions(self, dots: Values) -> None:
        for name in self._varying:
            self._symbols.direction(name)
        self._symbols.load_directions(dots, self._varying)
        if local := self._local:
            write(self._root_direction, 0.0)
            moments = self._assemble(
                "root's direction", lambda: Assembly(self._along(local.tested(fd.TestFunction(local.space))))
            )
            write(self._root_direction, local.cancel(moments))

    def _assemble(self, key: Hashable, build: Callable[[], Callable[[], Value]]) -> Value:
        if key in self._assemblies:
            return self._assemblies[key]()
        with collector_paused():
            self._assemblies[key] = build()
            return self._assemblies[key]()

    def _along(self, form: ufl.Form) -> ufl.Form:
        """The directional derivative in every symbol at once."""
        symbols = self._symbols
        moving = {symbols.fields[k]: symbols.direction(k) for k in self._varying if k in symbols.fields}
        if self._local:
            moving[self._local.root] = self._root_direction
        # One derivative for all the numbers and one for all the fields, or the kernel would grow with each.
        form = symbols.shifted(form, [name for name in self._varying if name not in symbols.fields])
        change = ufl.diff(form, symbols.shift)
        if moving:
            change += ufl.derivative(form, list(moving), list(moving.values()))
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

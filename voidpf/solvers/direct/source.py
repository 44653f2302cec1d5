"""C for one of TSFC's kernels, with the loop over cells or faces round it.

TSFC lists a kernel's statements in the order that they run. loopy would find that order again, infer types
and prove bounds, which takes five times as long as making the kernel. This only prints them. Anything that it
does not know raises `Unprintable`, and the form is then left to Firedrake.
"""

import math
from collections.abc import Iterator
from typing import Any

import loopy
import numpy as np
from pymbolic import primitives as p
from tsfc.kernel_args import ConstantKernelArg

# These are the compiler's built-ins: reading the headers would take longer than compiling most kernels.
_FUNCTIONS = {"abs": "fabs", "min": "fmin", "max": "fmax"}
_FUNCTIONS |= {name: name for name in ("pow", "sqrt", "exp", "log", "erf", "sinh", "cosh", "tanh")}
_FUNCTIONS |= {name: name for name in ("sin", "cos", "tan", "asin", "acos", "atan", "atan2")}
_TYPES = {
    "float64": "double",
    "int8": "signed char",
    "int32": "int",
    "uint32": "unsigned",
    "int64": "long long",
}
_JOINTS = {p.Sum: " + ", p.Product: " * ", p.LogicalAnd: " && ", p.LogicalOr: " || "}


class Unprintable(Exception):
    pass


def source(kernel: Any, symbol: str, rank: int) -> str:
    """The function `symbol`(count, data, tables) of a form of this rank.

    Argument k of the kernel lives at data[k], and row n of tables[k] says where element n's values are in
    it. Constants need no table; nor does a number, or the element matrices, which follow one another.
    """
    body = kernel.ast.default_entrypoint
    return "\n".join(
        [*_Printer(body).function(f"{symbol}_element"), *_loop(kernel.arguments, symbol, rank), ""]
    )


def size_of(argument: Any) -> int:
    return math.prod(argument.loopy_arg.shape)


def _loop(arguments: Any, symbol: str, rank: int) -> Iterator[str]:
    yield f"void {symbol}(long count, void *const *data, const int *const *tables) {{"
    for k, argument in enumerate(arguments):
        yield f"{_type(argument.dtype)} *const data{k} = data[{k}]; const int *const table{k} = tables[{k}];"
    yield "for (long n = 0; n < count; n++) {"
    size, passed = size_of(arguments[0]), ["out"]
    yield f"double out[{size}] = {{0}};"
    for k, argument in enumerate(arguments[1:], start=1):
        if isinstance(argument, ConstantKernelArg):
            passed.append(f"data{k}")
            continue
        width = size_of(argument)
        yield f"{_type(argument.dtype)} in{k}[{width}];"
        yield f"for (int i = 0; i < {width}; i++) in{k}[i] = data{k}[table{k}[{width} * n + i]];"
        passed.append(f"in{k}")
    yield f"{symbol}_element({', '.join(passed)});"
    store = ("data0[0] +=", f"data0[table0[{size} * n + i]] +=", f"data0[{size} * n + i] =")[rank]
    yield f"for (int i = 0; i < {size}; i++) {store} out[i];"
    yield "}}"


def _type(dtype: Any) -> str:
    name = dtype.numpy_dtype.name
    if name not in _TYPES:
        raise Unprintable(name)
    return _TYPES[name]


def _number(value: Any) -> str:
    if isinstance(value, int | np.integer):
        return f"({int(value)})"
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return f"({float(value)!r})"
    raise Unprintable(repr(value))


class _Printer:
    def __init__(self, body: loopy.LoopKernel) -> None:
        self._body = body
        self._shapes = {each.name: each.shape for each in (*body.args, *body.temporary_variables.values())}
        self._depths = {index: depth for nest in body.loop_priority for depth, index in enumerate(nest)}
        self._extents = {}
        for domain in body.domains:
            if names := list(domain.get_var_dict()):
                if len(names) > 1:
                    raise Unprintable(str(domain))
                self._extents[names[0]] = domain.to_set().count_val().to_python()

    def function(self, name: str) -> Iterator[str]:
        parameters = [
            f"{'const ' * bool(k)}{_type(each.dtype)} *restrict {each.name}"
            for k, each in enumerate(self._body.args)
        ]
        yield f"static inline void {name}({', '.join(parameters)}) {{"
        for each in self._body.temporary_variables.values():
            declaration = f"{_type(each.dtype)} {each.name}" + f"[{math.prod(each.shape)}]" * bool(each.shape)
            if each.initializer is None:
                yield f"{declaration};"
            else:
                yield f"static const {declaration} = {{{', '.join(map(_number, each.initializer.flat))}}};"
        yield from self._statements()
        yield "}"

    def _statements(self) -> Iterator[str]:
        loops: list[str] = []
        for statement in self._body.instructions:
            if isinstance(statement, loopy.CInstruction) and not statement.code.strip():
                continue
            if type(statement) is not loopy.Assignment or statement.predicates:
                raise Unprintable(str(statement))
            while not statement.within_inames.issuperset(loops):
                loops.pop()
                yield "}"
            for index in sorted(statement.within_inames - set(loops), key=lambda i: self._depths.get(i, 0)):
                loops.append(index)
                yield f"for (int {index} = 0; {index} < {self._extents[index]}; {index}++) {{"
            yield f"{self._text(statement.assignee)} = {self._text(statement.expression)};"
        yield "}" * len(loops)

    def _text(self, node: Any) -> str:
        text = self._text
        match node:
            case p.Variable() if node.name in self._extents or self._shapes.get(node.name) == ():
                return str(node.name)
            case p.Subscript() if len(shape := self._shapes[node.aggregate.name]) == len(node.index_tuple):
                terms = (f"{math.prod(shape[k + 1 :])} * {text(i)}" for k, i in enumerate(node.index_tuple))
                return f"{node.aggregate.name}[{' + '.join(terms)}]"
            case p.Sum() | p.Product() | p.LogicalAnd() | p.LogicalOr():
                return f"({_JOINTS[type(node)].join(map(text, node.children))})"
            case p.Quotient():
                return f"((double){text(node.numerator)} / {text(node.denominator)})"
            case p.Call() if node.function.name in _FUNCTIONS:
                return f"__builtin_{_FUNCTIONS[node.function.name]}({', '.join(map(text, node.parameters))})"
            case p.Comparison():
                return f"({text(node.left)} {node.operator} {text(node.right)})"
            case p.LogicalNot():
                return f"(!{text(node.child)})"
            case p.If():
                return f"({text(node.condition)} ? {text(node.then)} : {text(node.else_)})"
        return _number(node)

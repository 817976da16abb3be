"""From PyTensor's graphs to plain formulas. Its operations are known by their classes' names."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from bayesres.bayes.engine.formulas import Formulas, Slot, Step
from bayesres.bayes.engine.graphs import Graphs
from bayesres.bayes.engine.numpy_rules import ELEMENTWISE, REDUCTIONS
from bayesres.bayes.inputs import Symbol

_UNCHANGED = {"ViewOp", "DeepCopyOp", "ScalarFromTensor", "TensorFromScalar", "SpecifyShape"}
_INDEXING = {"Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1"}
_ASSIGNING = {"IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1"}
_WITHOUT_OPTIONS = {"Alloc", "AllocEmpty", "ARange", "Dot", "MakeVector", "Reshape", "Shape"}


def translate(graphs: Graphs) -> Formulas:
    """The same formulas, as lists of steps."""
    counter = itertools.count()
    slots = {symbol: next(counter) for symbol in (*graphs.data.values(), *graphs.point)}

    # A starting point may mention a random variable, if only for its shape.
    generators = {symbol: next(counter) for symbol in graphs.generators}
    seeding = [
        Step("Generator", None, [], [slot], "", lambda: [np.random.default_rng(0)])
        for slot in generators.values()
    ]
    start_slots = slots | generators
    start_steps = [*seeding, *_steps(graphs.start, start_slots, counter)]
    density_steps = list(_steps([graphs.density], slots, counter))
    report_steps = list(_steps([*graphs.variables.values()], slots, counter))
    return Formulas(
        data={name: (slots[symbol], symbol.dtype) for name, symbol in graphs.data.items()},
        point=[slots[symbol] for symbol in graphs.point],
        start_steps=start_steps,
        start=[start_slots[symbol] for symbol in graphs.start],
        density_steps=density_steps,
        density=slots[graphs.density],
        report_steps=report_steps,
        variables={name: slots[symbol] for name, symbol in graphs.variables.items()},
        dims=graphs.dims,
        laws=graphs.laws,
    )


def _steps(
    outputs: Sequence[Symbol], slots: dict[Symbol, Slot], counter: Iterator[int]
) -> Iterator[Step]:
    """The steps that `outputs` need beyond `slots`, to which every result is added."""
    from pytensor.graph.traversal import toposort

    def constants(symbols: Sequence[Symbol]) -> Iterator[Step]:
        for symbol in symbols:
            if symbol not in slots:
                slots[symbol] = next(counter)
                yield _constant(symbol.data, slots[symbol])

    for node in list(toposort(outputs, blockers=list(slots))):
        yield from constants(node.inputs)
        operands = [slots[symbol] for symbol in node.inputs]
        if "OpFromGraph" in _kinds(node.op):
            inner = dict(zip(node.op.inner_inputs, operands, strict=True))
            yield from _steps(node.op.inner_outputs, inner, counter)
            slots.update(
                zip(node.outputs, map(inner.__getitem__, node.op.inner_outputs), strict=True)
            )
            continue
        slots.update({symbol: next(counter) for symbol in node.outputs})
        kind, options, has_rule = _described(node)
        results, dtype = [slots[x] for x in node.outputs], getattr(node.outputs[0], "dtype", "")
        yield Step(kind, options, operands, results, dtype, None if has_rule else _performer(node))
    yield from constants(outputs)


def _constant(value: Any, slot: Slot) -> Step:
    if isinstance(value, np.ndarray | np.generic):
        return Step("Constant", [value.ravel().tolist(), value.shape], [], [slot], value.dtype.name)
    return Step("Object", None, [], [slot], "", lambda: [value])


def _kinds(op: Any) -> set[str]:
    return {kind.__name__ for kind in type(op).__mro__}


def _described(node: Any) -> tuple[str, Any, bool]:
    """A node's kind of step, its options, and whether `numpy_rules` can perform it."""
    op, kinds = node.op, _kinds(node.op)
    if kinds & {"Elemwise", "CAReduce"}:
        name = type(op.scalar_op).__name__.removeprefix("Scalar")
        if name == "Cast" and _rounds(node):
            return "Elemwise", "Truncate", False
        if "Elemwise" in kinds:
            return "Elemwise", name, name in ELEMENTWISE
        return "Reduce", [name, op.axis], name in REDUCTIONS
    if kinds & _UNCHANGED:
        return "Unchanged", None, True
    if kinds & _INDEXING:
        return "Index", _index(node, first=1), True
    if kinds & _ASSIGNING and not getattr(op, "ignore_duplicates", False):
        return "Set" if op.set_instead_of_inc else "Increment", _index(node, first=2), True
    if "CheckParameterValue" in kinds:
        return "CheckParameter", None, True
    options: dict[str, Callable[[], Any]] = {
        "CheckAndRaise": lambda: op.msg,
        "CumOp": lambda: [op.mode.title(), op.axis],
        "DimShuffle": lambda: [x if x == "x" else int(x) for x in op.new_order],
        "IfElse": lambda: None,
        "Join": lambda: getattr(op, "axis", None),  # PyTensor 2 has it as the first operand
        "LogSoftmax": lambda: op.axis,
        "Shape_i": lambda: op.i,
        "Softmax": lambda: op.axis,
    }
    for kind in kinds & (options.keys() | _WITHOUT_OPTIONS):
        return kind, options[kind]() if kind in options else None, True
    core = getattr(op, "core_op", op)
    if "SolveTriangular" in _kinds(core) and not core.unit_diagonal:
        return "SolveTriangular", [core.lower, core.b_ndim], False
    if "Cholesky" in _kinds(core):
        return "Cholesky", core.lower, False
    return type(core).__name__, None, False


def _rounds(node: Any) -> bool:
    return bool(node.inputs[0].dtype.startswith("float") and "int" in node.outputs[0].dtype)


def _index(node: Any, first: int) -> list[Any]:
    """Each axis's index as the position of an operand, or of three that make a slice."""
    from pytensor.tensor.subtensor import indices_from_subtensor

    def position(item: Any) -> Any:
        if isinstance(item, slice):
            return [position(end) for end in (item.start, item.stop, item.step)]
        return None if item is None else node.inputs.index(item, first) - first

    items = node.inputs[first:]
    if layout := getattr(node.op, "idx_list", None):
        items = indices_from_subtensor(items, layout)
    return [position(item) for item in items]


def _performer(node: Any) -> Callable[..., list[Any]]:
    """The node as PyTensor's own interpreter would run it."""
    storage: dict[Symbol, list[Any]] = {x: [None] for x in (*node.inputs, *node.outputs)}

    @functools.cache
    def thunk() -> Any:
        import pytensor

        computed = {symbol: [True] for symbol in storage}
        with pytensor.config.change_flags(cxx=""):
            return node.op.make_thunk(node, storage, computed, [], impl="py")

    def perform(*operands: Any) -> list[Any]:
        for symbol, value in zip(node.inputs, operands, strict=True):
            storage[symbol][0] = value
        for symbol in node.outputs:
            storage[symbol][0] = None  # or it would write over an earlier result
        thunk()()
        return [storage[symbol][0] for symbol in node.outputs]

    return perform

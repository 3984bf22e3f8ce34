"""Turn pointwise expressions into one numba kernel: a single loop over rows, two of them in each vector."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from seapodym_xr.numerics.compiler.expression import Node, ancestors
from seapodym_xr.numerics.runtime.cache import digest, specialise
from seapodym_xr.numerics.runtime.lanes import lanes_type
from seapodym_xr.numerics.runtime.vector_math import LANES, VectorMath

Access = Literal["lane", "row", "field"]

_ROWS, _WIDTH = 2, 2 * LANES
_STORED = {"lane": LANES, "row": _ROWS, "field": _WIDTH}  # the doubles that stand for one vector
# The elements that are added, in one or two rounds, to leave those.
_SUMS: dict[Access, list[tuple[Sequence[int], Sequence[int]]]] = {
    "lane": [((0, 1, 2, 3), (4, 5, 6, 7))],
    "row": [((0, 4, 2, 6), (1, 5, 3, 7)), ((0, 1), (2, 3))],
    "field": [],
}


class Place(NamedTuple):
    """Where a value lives: ``tables[table][slot]``, where the tables are the kernel's arguments.

    A slot holds one value per lane, one per row, or one per row and lane. Reading broadcasts; writing sums.
    """

    table: int
    slot: int
    access: Access


class Store(NamedTuple):
    node: Node
    place: Place
    add: bool = False


def _fingerprint(outputs: Sequence[Node], loads: Mapping[Node, Any], *extra: object) -> str:
    number = {node: i for i, node in enumerate(ancestors(outputs, loads))}
    lines = [loads[node] if node in loads else (node.op, node.detail, *map(number.get, node.args)) for node in number]
    return digest(lines, [number[node] for node in outputs], extra)


def _emit(
    vectors: VectorMath, outputs: Sequence[Node], loads: Mapping[Node, Any], *readers: Callable[[Any], Any]
) -> list[list[Any]]:
    """The outputs for each reader. Their instructions alternate, so that one's fill the waits of another's."""
    copies: list[dict[Node, Any]] = [{} for _ in readers]
    for node in ancestors(outputs, loads):
        for values, read in zip(copies, readers, strict=True):
            if node in loads:
                values[node] = read(loads[node])
            elif node.op == "constant":
                values[node] = vectors.splat(node.detail)
            else:
                values[node] = vectors.apply(node.op, *(values[arg] for arg in node.args))
    return [[values[node] for node in outputs] for values in copies]


class _Loop:
    """Reads and writes the tables at the current row and the next."""

    def __init__(self, builder: Any, tables: Sequence[tuple[Any, Any]], row: Any) -> None:
        self.builder, self.tables, self.row = builder, tables, row

    def _address(self, place: Place) -> Any:
        builder, number = self.builder, cgutils.intp_t
        data, stride = self.tables[place.table]
        row_width = {"lane": 0, "row": 1, "field": LANES}[place.access]
        offset = builder.add(builder.mul(stride, number(place.slot)), builder.mul(self.row, number(row_width)))
        return builder.gep(data, [offset])

    def read(self, place: Place) -> Any:
        vectors = VectorMath(self.builder, _STORED[place.access])
        value = vectors.load(self._address(place))
        if place.access == "field":
            return value
        return vectors.shuffle(value, [i // LANES if place.access == "row" else i % LANES for i in range(_WIDTH)])

    def write(self, store: Store, value: Any) -> None:
        address, vectors = self._address(store.place), VectorMath(self.builder, _STORED[store.place.access])
        for halves in _SUMS[store.place.access]:
            value = self.builder.fadd(*(vectors.shuffle(value, half) for half in halves))
        vectors.store(vectors.apply("add", vectors.load(address), value) if store.add else value, address)


_intrinsics: dict[str, Any] = {}
_body: Any = None  # replaced in each specialisation


def _fused(rows: int, tables: Any) -> None:
    _body(rows, tables)


def _intrinsic(key: str, definition: Callable[..., Any]) -> Any:
    """numba keeps every intrinsic, and all that it refers to, for good. So each is made once."""
    if key not in _intrinsics:
        _intrinsics[key] = intrinsic(definition)
    return _intrinsics[key]


def fuse(loads: Mapping[Node, Place], stores: Sequence[Store], together: int = 1) -> Callable[..., None]:
    """A kernel ``(rows, tables)`` that makes the stores. Each table is contiguous, with slots on its first axis.

    It works on ``together`` pairs of rows at once, and ``rows`` must be a whole number of such groups.
    """
    outputs = [store.node for store in stores]

    def body(typing_context: Any, rows: Any, tables: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            located = []
            for kind, value in zip(tables, cgutils.unpack_tuple(builder, args[1]), strict=True):
                array = context.make_array(kind)(context, builder, value)
                located.append((array.data, builder.sdiv(builder.extract_value(array.strides, 0), cgutils.intp_t(8))))
            number = cgutils.intp_t
            with cgutils.for_range_slice(builder, number(0), args[0], number(_ROWS * together)) as (row, _):
                loops = [_Loop(builder, located, builder.add(row, number(_ROWS * i))) for i in range(together)]
                results = _emit(VectorMath(builder, _WIDTH), outputs, loads, *(loop.read for loop in loops))
                for loop, values in zip(loops, results, strict=True):
                    for store, value in zip(stores, values, strict=True):
                        loop.write(store, value)
            return context.get_dummy_value()

        return types.none(rows, tables), emit

    key = _fingerprint(outputs, loads, [store[1:] for store in stores], together)
    fused: Callable[..., None] = specialise(_fused, key, _body=_intrinsic(key, body))
    return fused


def lane_function(inputs: Sequence[Node], outputs: Sequence[Node]) -> tuple[Any, str]:
    """A function from a tuple of lanes to a tuple of lanes, for use inside a kernel, and a key that identifies it."""
    loads = {node: i for i, node in enumerate(inputs)}

    def function(typing_context: Any, values: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            (results,) = _emit(VectorMath(builder), outputs, loads, lambda i: builder.extract_value(args[0], i))
            return context.make_tuple(builder, signature.return_type, results)

        return types.UniTuple(lanes_type, len(outputs))(values), emit

    key = _fingerprint(outputs, loads)
    return _intrinsic(key, function), key

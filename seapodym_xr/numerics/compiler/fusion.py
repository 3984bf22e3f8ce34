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

_ROWS = 2  # in a vector
_WIDTH = _ROWS * LANES
_STORED = {"lane": LANES, "row": _ROWS, "field": _WIDTH}  # the doubles that stand for one vector
# How a vector is summed to leave those: each round adds two selections of its elements.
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
    """Write a node's value to a place, or add it to what is there."""

    node: Node
    place: Place
    add: bool = False


def _fingerprint(outputs: Sequence[Node], loads: Mapping[Node, Any], *extra: object) -> str:
    """A hash of what a kernel computes, which is the same in every process."""
    number = {node: i for i, node in enumerate(ancestors(outputs, loads))}
    lines = []
    for node in number:
        if node in loads:
            lines.append(loads[node])
        else:
            lines.append((node.op, node.detail, *(number[arg] for arg in node.args)))
    return digest(lines, [number[node] for node in outputs], extra)


def _emit(
    vectors: VectorMath, outputs: Sequence[Node], loads: Mapping[Node, Any], *readers: Callable[[Any], Any]
) -> list[list[Any]]:
    """Write the instructions for the outputs once for each reader, which fetches the nodes in ``loads``.

    The copies' instructions alternate, so that one's fill the waits of another's. It returns each copy's outputs.
    """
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


class _RowPair:
    """Reads and writes the tables at one row and the next. Each table is (pointer, doubles in a slot)."""

    def __init__(self, builder: Any, tables: Sequence[tuple[Any, Any]], row: Any) -> None:
        self.builder = builder
        self.tables = tables
        self.row = row

    def _address(self, place: Place) -> Any:
        builder = self.builder
        data, stride = self.tables[place.table]
        row_width = {"lane": 0, "row": 1, "field": LANES}[place.access]
        slot_start = builder.mul(stride, cgutils.intp_t(place.slot))
        row_start = builder.mul(self.row, cgutils.intp_t(row_width))
        return builder.gep(data, [builder.add(slot_start, row_start)])

    def read(self, place: Place) -> Any:
        """A whole vector, with the stored values repeated along what they do not vary over."""
        vectors = VectorMath(self.builder, _STORED[place.access])
        value = vectors.load(self._address(place))
        if place.access == "row":
            return vectors.shuffle(value, [i // LANES for i in range(_WIDTH)])
        if place.access == "lane":
            return vectors.shuffle(value, [i % LANES for i in range(_WIDTH)])
        return value

    def write(self, store: Store, value: Any) -> None:
        """Store a whole vector, summed along what its place does not vary over."""
        address = self._address(store.place)
        vectors = VectorMath(self.builder, _STORED[store.place.access])
        for left, right in _SUMS[store.place.access]:
            value = self.builder.fadd(vectors.shuffle(value, left), vectors.shuffle(value, right))
        if store.add:
            value = vectors.apply("add", vectors.load(address), value)
        vectors.store(value, address)


def _locate_tables(context: Any, builder: Any, table_types: Any, tables: Any) -> list[tuple[Any, Any]]:
    """For each of a tuple of arrays: its pointer, and how many doubles a slot has."""
    located = []
    for table_type, table in zip(table_types, cgutils.unpack_tuple(builder, tables), strict=True):
        array = context.make_array(table_type)(context, builder, table)
        slot_bytes = builder.extract_value(array.strides, 0)
        located.append((array.data, builder.sdiv(slot_bytes, cgutils.intp_t(8))))
    return located


_intrinsics: dict[str, Any] = {}
_body: Any = None  # replaced in each specialisation


def _fused(rows: int, tables: Any) -> None:
    """The template of every fused kernel."""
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
            located = _locate_tables(context, builder, tables, args[1])
            index = cgutils.intp_t
            with cgutils.for_range_slice(builder, index(0), args[0], index(_ROWS * together)) as (row, _):
                pairs = [_RowPair(builder, located, builder.add(row, index(_ROWS * i))) for i in range(together)]
                results = _emit(VectorMath(builder, _WIDTH), outputs, loads, *(pair.read for pair in pairs))
                for pair, values in zip(pairs, results, strict=True):
                    for store, value in zip(stores, values, strict=True):
                        pair.write(store, value)
            return context.get_dummy_value()

        return types.none(rows, tables), emit

    key = _fingerprint(outputs, loads, [(store.place, store.add) for store in stores], together)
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

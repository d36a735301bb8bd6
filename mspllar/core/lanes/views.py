"""Teaches numba to see the arrays of a `bundle` as bare views: an address and a shape.

Indexing a `LaneArray` by all its axes but the last gives `Lanes`, as it gives a row in numpy. A view has no reference
count, so it compiles and runs faster than an array. It takes whole, non-negative indices and `len`, and nothing else.
"""

import math
import operator
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.extending import NativeValue, lower_builtin, models, register_model, type_callable, typeof_impl, unbox

from mspllar.core.arrays import Floats
from mspllar.core.lanes.vectors import Lanes, VectorType

LaneArray = Annotated[Floats, "the last axis is the lanes"]
Bundle = TypeVar("Bundle", bound=type)

_DOUBLES_PER_CACHE_LINE = 8
# Where an array object holds these two addresses, in bytes. numpy's binary interface fixes that.
_DATA, _LENGTHS = object.__basicsize__, object.__basicsize__ + 2 * np.dtype(np.intp).itemsize


class ViewType(types.Type):
    mutable = True

    def __init__(self, dtype: types.Type, axes: int, width: int) -> None:
        self.dtype, self.axes, self.width = dtype, axes, width  # `axes` leaves out the lanes; width 0 means none
        super().__init__(f"View_{dtype}_{axes}_{width}")

    def item(self, indices: int) -> types.Type | None:
        if indices < self.axes:
            return ViewType(self.dtype, self.axes - indices, self.width)
        if indices == self.axes and self.width:
            return VectorType(self.width)
        return self.dtype if indices == self.axes + bool(self.width) else None


class _Uncounted:
    def traverse(self, builder: ir.IRBuilder) -> list[object]:
        """numba would write code that visits every member in search of reference counts, at each assignment."""
        return []


@register_model(ViewType)
class _ViewModel(_Uncounted, models.StructModel):
    def __init__(self, manager: Any, view: ViewType) -> None:
        members = [("data", types.CPointer(view.dtype)), ("shape", types.UniTuple(types.intp, view.axes))]
        super().__init__(manager, view, members)


class BundleType(types.NamedTuple):
    """A named tuple that holds nothing with a reference count."""


@register_model(BundleType)
class _BundleModel(_Uncounted, models.TupleModel):
    pass


def bundle(group: Bundle) -> Bundle:
    """Mark a NamedTuple whose arrays kernels take as views.

    numba remembers a tuple's type by its arrays' dimensions, not their sizes. So a bundle that Python passes at
    several widths needs a member that differs in type, like `Trellis.lanes`.
    """

    def member(value: object, annotation: object, context: Any) -> types.Type:
        if not isinstance(value, np.ndarray):
            return typeof_impl(value, context)
        if not value.flags.c_contiguous:
            raise TypeError(f"The arrays of {group.__name__} must be contiguous.")
        if annotation is LaneArray and value.dtype == np.float64:
            return ViewType(types.float64, value.ndim - 1, value.shape[-1])
        return ViewType(from_dtype(value.dtype), value.ndim, 0)

    @typeof_impl.register(group)
    def _(values: tuple[object, ...], context: Any) -> types.Type:
        members = zip(values, group.__annotations__.values(), strict=True)
        return BundleType([member(value, annotation, context) for value, annotation in members], group)

    return group


def lane_arrays(shapes: Mapping[str, tuple[int, ...]], width: int) -> dict[str, Floats]:
    """Arrays of these shapes and a last axis of `width`, not cleared, and aligned so that no vector spans two lines."""
    sizes = [math.prod(shape) * width for shape in shapes.values()]
    memory = np.empty(sum(sizes) + _DOUBLES_PER_CACHE_LINE)
    start, arrays = -memory.ctypes.data // memory.itemsize % _DOUBLES_PER_CACHE_LINE, {}
    for (name, shape), size in zip(shapes.items(), sizes, strict=True):
        arrays[name] = np.ndarray((*shape, width), float, memory, start * memory.itemsize)
        start += size
    return arrays


def _pack(context: Any, builder: ir.IRBuilder, view: ViewType, data: ir.Value, shape: Sequence[ir.Value]) -> ir.Value:
    return context.make_tuple(builder, view, [data, cgutils.pack_array(builder, shape)])


@unbox(ViewType)
def _unbox(view: ViewType, array: ir.Value, c: Any) -> NativeValue:
    """Read as numpy's PyArray_DATA and PyArray_DIMS do. The caller's bundle keeps the array alive."""
    builder = c.builder

    def field(offset: int, item: ir.Type) -> ir.Value:
        place = builder.gep(builder.bitcast(array, cgutils.voidptr_t), [cgutils.intp_t(offset)])
        return builder.load(builder.bitcast(place, item.as_pointer().as_pointer()))

    data, lengths = field(_DATA, c.context.get_data_type(view.dtype)), field(_LENGTHS, cgutils.intp_t)
    shape = [builder.load(builder.gep(lengths, [cgutils.intp_t(axis)])) for axis in range(view.axes)]
    return NativeValue(_pack(c.context, builder, view, data, shape))


def _item_type(view: types.Type, index: types.Type) -> types.Type | None:
    indices = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
    if isinstance(view, ViewType) and all(isinstance(each, types.Integer) for each in indices):
        return view.item(len(indices))
    return None


def _locate(context: Any, builder: ir.IRBuilder, kinds: Sequence[Any], values: Sequence[ir.Value]) -> tuple[Any, ...]:
    """The type of view[index], its address, and the lengths of the axes that are left."""
    (view, index), (members, position) = kinds[:2], values[:2]
    several = isinstance(index, types.BaseTuple)
    typed = zip(cgutils.unpack_tuple(builder, position), index, strict=True) if several else [(position, index)]
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in typed]
    shape = cgutils.unpack_tuple(builder, builder.extract_value(members, 1))
    offset = cgutils.intp_t(0)
    for axis, length in enumerate([*shape, cgutils.intp_t(view.width or 1)]):
        offset = builder.mul(offset, length, flags=["nsw"])
        if axis < len(indices):
            offset = builder.add(offset, indices[axis], flags=["nsw"])
    address = builder.gep(builder.extract_value(members, 0), [offset], inbounds=True)
    item = view.item(len(indices))
    if isinstance(item, VectorType):
        address = builder.bitcast(address, context.get_value_type(item).as_pointer())
    return item, address, shape[len(indices) :]


type_callable(len)(lambda _: lambda view: types.intp if isinstance(view, ViewType) else None)
type_callable(operator.getitem)(lambda _: _item_type)
type_callable(operator.setitem)(lambda _: lambda view, index, value: _item_type(view, index) and types.none)


@lower_builtin(len, ViewType)
def _length(context: Any, builder: ir.IRBuilder, signature: Any, values: Sequence[ir.Value]) -> ir.Value:
    return builder.extract_value(values[0], [1, 0])


@lower_builtin(operator.getitem, ViewType, types.Any)
def _load(context: Any, builder: ir.IRBuilder, signature: Any, values: Sequence[ir.Value]) -> ir.Value:
    item, address, shape = _locate(context, builder, signature.args, values)
    if isinstance(item, ViewType):
        return _pack(context, builder, item, address, shape)
    return context.unpack_value(builder, item, address, align=1)


@lower_builtin(operator.setitem, ViewType, types.Any, types.Any)
def _store(context: Any, builder: ir.IRBuilder, signature: Any, values: Sequence[ir.Value]) -> ir.Value:
    item, address, _ = _locate(context, builder, signature.args, values)
    context.pack_value(builder, item, context.cast(builder, values[2], signature.args[2], item), address, align=1)
    return context.get_dummy_value()


def gather(rows: LaneArray, chosen: Lanes) -> Lanes:
    """Each lane's value in the row that it chose."""
    return rows[np.asarray(chosen, int), np.arange(rows.shape[-1])]


def scatter(rows: LaneArray, chosen: Lanes, values: Lanes) -> None:
    """Write each lane's value in the row that it chose."""
    rows[np.asarray(chosen, int), np.arange(rows.shape[-1])] = values


def _addresses(builder: ir.IRBuilder, rows: ir.Value, chosen: ir.Value) -> list[tuple[ir.Value, ir.Value]]:
    data, width, found = builder.extract_value(rows, 0), chosen.type.count, []
    for lane in map(cgutils.intp_t, range(width)):
        row = builder.fptosi(builder.extract_element(chosen, lane), cgutils.intp_t)
        found.append((lane, builder.gep(data, [builder.add(builder.mul(row, cgutils.intp_t(width)), lane)])))
    return found


type_callable(gather)(lambda _: lambda rows, chosen: chosen)
type_callable(scatter)(lambda _: lambda rows, chosen, values: types.none)


@lower_builtin(gather, ViewType, VectorType)
def _gather(context: Any, builder: ir.IRBuilder, signature: Any, values: Sequence[ir.Value]) -> ir.Value:
    vector = values[1]
    for lane, address in _addresses(builder, *values):
        vector = builder.insert_element(vector, builder.load(address), lane)
    return vector


@lower_builtin(scatter, ViewType, VectorType, VectorType)
def _scatter(context: Any, builder: ir.IRBuilder, signature: Any, values: Sequence[ir.Value]) -> ir.Value:
    for lane, address in _addresses(builder, *values[:2]):
        builder.store(builder.extract_element(values[2], lane), address)
    return context.get_dummy_value()

"""The machine code behind `prefetch` and `unchecked` of `compiled.py`. Importing it loads Numba."""

# Numba's classes and decorators have no annotations.
# mypy: allow-subclassing-any, allow-untyped-decorators

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable


class _Unchecked(types.Type):
    """A bare pointer to rows of integers. The width is in the type, and so costs no register."""

    def __init__(self, dtype: Any, width: int, writable: bool) -> None:
        self.dtype, self.width, self.writable = dtype, width, writable
        super().__init__(f"unchecked({dtype}, {width}, {writable})")


register_model(_Unchecked)(models.PointerModel)


def teach_unchecked(unchecked: Any) -> None:
    def typed(array: Any, width: Any) -> Any:
        if isinstance(width, types.IntegerLiteral) and array.layout == "C":
            return _Unchecked(array.dtype, width.literal_value, array.mutable)
        return None

    def emit(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
        return context.make_array(called.args[0])(context, builder, arguments[0]).data

    type_callable(unchecked)(lambda _: typed)
    lower_builtin(unchecked, types.Array, types.Integer)(emit)


@type_callable(operator.getitem)
def _type_load(_: Any) -> Any:
    return lambda rows, index: types.intp if isinstance(rows, _Unchecked) else None


@type_callable(operator.setitem)
def _type_store(_: Any) -> Any:
    def typed(rows: Any, index: Any, value: Any) -> Any:
        return types.none if isinstance(rows, _Unchecked) and rows.writable else None

    return typed


@lower_builtin(operator.getitem, _Unchecked, types.Any)
def _load(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
    value = builder.load(_address(context, builder, called, arguments))
    return context.cast(builder, value, called.args[0].dtype, types.intp)


@lower_builtin(operator.setitem, _Unchecked, types.Any, types.Integer)
def _store(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
    value = context.cast(builder, arguments[2], called.args[2], called.args[0].dtype)
    builder.store(value, _address(context, builder, called, arguments))
    return context.get_dummy_value()


def _address(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
    rows, index = called.args[:2]
    if isinstance(index, types.Integer):
        return builder.gep(arguments[0], [context.cast(builder, arguments[1], index, types.intp)])
    row, column = (
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, arguments[1]), index, strict=True)
    )
    first = builder.gep(arguments[0], [builder.mul(row, cgutils.intp_t(rows.width))])
    return builder.gep(first, [column])


def teach_prefetch(prefetch: Any) -> None:
    def emit(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
        kind = called.args[0]
        row = context.cast(builder, arguments[1], called.args[1], types.intp)
        if isinstance(kind, _Unchecked):
            data, stride = arguments[0], cgutils.intp_t(kind.width * kind.dtype.bitwidth // 8)
        else:
            array = context.make_array(kind)(context, builder, arguments[0])
            data, stride = array.data, builder.extract_value(array.strides, 0)
        address = builder.gep(builder.bitcast(data, cgutils.voidptr_t), [builder.mul(row, stride)])
        # For reading, into every level of the cache, as data.
        hints = [cgutils.int32_t(hint) for hint in (0, 3, 1)]
        shape = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        intrinsic = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(intrinsic, [address, *hints])
        return context.get_dummy_value()

    type_callable(prefetch)(lambda _: lambda array, row: types.none)
    lower_builtin(prefetch, types.Any, types.Integer)(emit)

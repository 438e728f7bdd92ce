"""Named groups of arrays that reach a kernel as a single pointer.

A `Bundle` reads like a named tuple, in Python and in kernels. Numba passes a real named tuple as
seven machine words per array, to every function; with twenty arrays that doubles the time to compile.
This file is plumbing for Numba's extension API, and no algorithm depends on how it works.
"""

import functools
from dataclasses import dataclass
from typing import Any, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

from kspwlo.kernels._numba.jit import IS_COMPILED

WORDS_PER_MEMBER = 3  # an address, and the lengths of up to two axes


@dataclass_transform(frozen_default=True)
class Bundle:
    """Subclass it and annotate the members: contiguous arrays, records from `new_record`, or bundles."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False, repr=False)(cls)

    def __post_init__(self) -> None:
        if not IS_COMPILED:
            vars(self).update({name: as_records(member) for name, member in vars(self).items()})
            return
        words: list[int] = []
        kinds: list[tuple[str, Any, int | None]] = []
        for name, member in vars(self).items():
            if isinstance(member, Bundle):
                words += [vars(member)["_address"], 0, 0]
                kinds.append((name, vars(member)["_numba_type_"], None))
                continue
            array: Any = member.base if isinstance(member, np.void) else member
            if not array.flags.c_contiguous:
                raise TypeError(f"{name} is not contiguous")
            words += [array.ctypes.data, *array.shape, 0][:WORDS_PER_MEMBER]
            kinds.append((name, array.dtype, member.ndim))
        table = np.array(words, np.intp)
        kind = _bundle_type(type(self).__name__, tuple(kinds))
        vars(self).update(_table=table, _address=table.ctypes.data, _numba_type_=kind)


def new_record(dtype: np.dtype[Any]) -> Any:
    """A zeroed record whose fields Python and kernels both read and write."""
    return as_records(np.zeros(1, dtype))[0]


def as_records(array: Any) -> Any:
    """In plain Python, a view of a structured array whose rows have their fields as attributes, as in a kernel."""
    if IS_COMPILED or not isinstance(array, np.ndarray) or array.dtype.names is None:
        return array
    return array.view(np.dtype((np.record, array.dtype)))


class BundleType(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = members
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, self.members

    def __hash__(self) -> int:
        return hash(self.name)


@functools.cache
def _bundle_type(name: str, kinds: tuple[tuple[str, Any, int | None], ...]) -> BundleType:
    """Keyed by NumPy's dtypes, because Numba's own types are slow to hash, and that would hold the GIL."""
    return BundleType(
        name,
        tuple((member_name, kind if axes is None else _member_type(kind, axes)) for member_name, kind, axes in kinds),
    )


def _member_type(dtype: np.dtype[Any], axes: int) -> Any:
    element = numba.from_dtype(dtype)
    return types.Array(element, axes, "C") if axes else element


@register_model(BundleType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: BundleType) -> None:
        super().__init__(manager, kind, manager.lookup(types.intp).get_value_type().as_pointer())


@infer_getattr
class _Members(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, kind: BundleType, name: str) -> Any:  # type: ignore[override]
        return dict(kind.members).get(name)


@lower_getattr_generic(BundleType)
def _read_member(context: Any, builder: Any, kind: BundleType, table: Any, name: str) -> Any:
    place, member = next(
        (place, member) for place, (member_name, member) in enumerate(kind.members) if member_name == name
    )

    def word(offset: int) -> Any:
        value = builder.load(builder.gep(table, [ir.IntType(32)(WORDS_PER_MEMBER * place + offset)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so that it can leave a loop
        return value

    if not isinstance(member, types.Array):
        return builder.inttoptr(word(0), context.get_value_type(member))
    array = context.make_array(member)(context, builder)
    item_size = context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(member.dtype)))
    shape = [word(1 + axis) for axis in range(member.ndim)]
    strides = [item_size] if member.ndim == 1 else [builder.mul(item_size, shape[1]), item_size]
    data = builder.inttoptr(word(0), array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=item_size, meminfo=None)
    return array._getvalue()


@unbox(BundleType)
def _unbox(kind: BundleType, bundle: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(bundle, "_address")
    table = unboxer.builder.bitcast(unboxer.pyapi.long_as_voidptr(address), unboxer.context.get_value_type(kind))
    unboxer.pyapi.decref(address)
    return NativeValue(table)

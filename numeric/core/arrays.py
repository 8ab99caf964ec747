"""Turn a caller's numbers into float arrays, or say why not."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from derive.errors import ModelError
from derive.model import NONNEGATIVE, Rule
from derive.table import Table

Array: TypeAlias = NDArray[Any]


def as_array(name: str, value: Any, rule: Rule | None = None) -> Array:
    """`value` as an array of doubles, each of which obeys `rule`."""
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise ModelError(f"{name} has masked entries: leave them out, or fill them in")
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "fiubO" or (array.dtype.kind == "O" and None in array):
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} = {value!r:.80}: must be a real number or an array of them") from None
    if rule and array.size and not (rule.holds(array.min()) and rule.holds(array.max())):
        raise ModelError(f"{name} = {array[~rule.holds(array)].flat[0]:.15g}: must be {rule.text}")
    return array


def as_bound(name: str, value: Any) -> Array:
    """`value` as an array of numbers from 0 to infinity, both included."""
    array = as_array(name, value)
    as_array(name, np.where(array == np.inf, 0, array), NONNEGATIVE)
    return array


def common_shape(arrays: Mapping[str, Array]) -> tuple[int, ...]:
    """The shape that the named arrays broadcast to."""
    shapes = {array.shape for array in arrays.values()}
    try:
        return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ModelError(f"the shapes of {listed} must broadcast together") from None


def with_params(shape: tuple[int, ...], **arrays: Array) -> tuple[int, ...]:
    """The shape that the named arrays broadcast to, with parameters of the given shape."""
    return common_shape(arrays | {"params": np.broadcast_to(0.0, shape)})


def flatten(array: Array, shape: tuple[int, ...]) -> Array:
    """One entry for each point of `shape`. A single number is not copied."""
    return np.broadcast_to(array, shape).reshape(-1)


def columns(values: list[Array], shape: tuple[int, ...]) -> list[Array]:
    """Each value flattened, or as a scalar if it is the same at every point."""
    return [each.reshape(()) if each.size == 1 else flatten(each, shape) for each in values]


def settings(values: list[Array], shape: tuple[int, ...]) -> Iterator[tuple[Any, list[Array]]]:
    """Each set of parameters, after the index of its times: the axes that parameters do not vary on."""
    for index in np.ndindex(shape):
        where = (..., *(i if size > 1 else slice(None) for i, size in zip(index, shape, strict=True)))
        yield where, [np.broadcast_to(each, shape)[index] if shape else each for each in values]


def scalar(name: str, value: Any, rule: Rule) -> float:
    """One number that obeys `rule`."""
    array = as_array(name, value, rule)
    if array.ndim:
        raise ModelError(f"{name} = {value!r:.80}: must be one number")
    return float(array)


def widened(array: Array, length: int) -> Array:
    """The array with zeros added along its last axis, up to `length`."""
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, length - array.shape[-1])])


def labelled(keys: Any, flat: Any, shape: tuple[int, ...]) -> Table:
    """A table of arrays of one shape, from flat columns."""
    if isinstance(flat, np.ndarray):
        return Table(zip(keys, flat.reshape(len(flat), *shape), strict=True))
    return Table({key: column.reshape(shape)[()] for key, column in zip(keys, flat, strict=True)})

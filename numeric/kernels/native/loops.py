"""Traced code as one loop over arrays, on all cores, and as a C function of one point."""

import ctypes
import itertools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from numeric.core.arrays import Array
from numeric.kernels.arithmetic.pair import Doubles
from numeric.kernels.native import NotNative, compiler
from numeric.kernels.native.assembly import Assembly
from numeric.kernels.native.functions import RULES
from numeric.kernels.tracing import TooLong, trace

_MOST_STEPS = 20_000
"""So many take LLVM a few seconds."""
_LONG = 2000
"""From so many steps on there is independent work enough, and one register's worth compiles sooner."""
_WORK_FOR_A_THREAD = 2 * 10**7
"""Steps times points, which is about half a millisecond."""

POINT_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
_LOOP = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)


class Rows(NamedTuple):
    """The results of a point lie side by side in a row of `width` doubles, at these places.

    More results than places go on into further arrays of the same layout.
    """

    width: int
    places: tuple[int, ...]


def _assembly(function: Callable[..., Sequence[Doubles]], count: int, lanes: int) -> Assembly:
    try:
        program = trace(function, count, _MOST_STEPS, RULES)
    except TooLong:
        raise NotNative("too long") from None
    return Assembly(program, max(lanes // 2, 1) if len(program.steps) > _LONG else lanes, compiler.address)


class Loop:
    """`function` on arrays. `varying` tells those inputs from single numbers. It may raise `NotNative`."""

    def __init__(
        self, function: Callable[..., Sequence[Doubles]], varying: Sequence[bool], rows: Rows
    ) -> None:
        code = _assembly(function, len(varying), compiler.lanes())
        self._steps, outputs = len(code.program.steps), len(code.program.results) // len(rows.places)
        pointers = [code.load("%table", i, "ptr") for i in range(len(varying) + outputs)]
        code.inputs(
            [i for i, v in enumerate(varying) if not v], lambda i: code.splat(code.load(pointers[i], 0))
        )
        code.compute(ready_only=True)
        last, before = code.emit(f"sub i64 %stop, {code.lanes}"), code.block
        code.lines.append("br label %points")
        code.begin("points")
        wanted = code.emit(f"phi i64 [%start, %{before}], [%following, %latch]")
        failed = code.emit(f"phi i1 [false, %{before}], [%failed, %latch]")
        # The last turn steps back and overlaps the one before it, so there is no remainder.
        at = code.emit(f"select i1 {code.emit(f'icmp slt i64 {wanted}, {last}')}, i64 {wanted}, i64 {last}")
        varied = [i for i, v in enumerate(varying) if v]
        code.inputs(varied, lambda i: code.load(code.offset(pointers[i], at), 0, code.vector))
        code.compute()
        _store(code, pointers[len(varying) :], at, rows)
        code.lines += [f"%failed = or i1 {failed}, {_any_nan(code)}", "br label %latch"]
        code.begin("latch")
        code.lines.append(f"%following = add i64 {wanted}, {code.lanes}")
        code.lines.append(f"br i1 {code.emit('icmp slt i64 %following, %stop')}, label %points, label %done")
        code.begin("done")
        code.lines.append(f"ret i32 {code.emit('zext i1 %failed to i32')}")
        self._machine = compiler.Machine(
            code.function('i32 @run(ptr %table, i64 %start, i64 %stop) "min-legal-vector-width"="512"')
        )
        self._run = _LOOP(self._machine.address)

    def __call__(self, columns: Sequence[Doubles], *out: Array) -> bool:
        """Fill the contiguous `out`, for 16 points or more. Return whether any result is NaN."""
        arrays = [np.ascontiguousarray(each, dtype=float) for each in columns] + list(out)
        table = (ctypes.c_void_p * len(arrays))(*(each.ctypes.data for each in arrays))
        count = len(arrays[-1])
        threads = min(_cores(), count * self._steps // _WORK_FOR_A_THREAD, count // 1024)
        if threads < 2:
            return bool(self._run(table, 0, count))
        # Cuts fall between whole vectors, so that a point has the same neighbours on any number of cores.
        cuts = [count * i // threads // 64 * 64 for i in range(threads)] + [count]
        with ThreadPoolExecutor(threads - 1) as pool:
            others = pool.map(self._run, [table] * (threads - 1), cuts[1:-1], cuts[2:])
            return any([self._run(table, 0, cuts[1]), *others])


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _store(code: Assembly, targets: list[str], at: str, rows: Rows) -> None:
    if rows.width == 1:
        for result, target in zip(code.results, targets, strict=True):
            code.lines.append(f"store {code.vector} {result}, ptr {code.offset(target, at)}, align 1")
        return
    sources = code.spilled(code.results)

    def copy(lane: str) -> None:
        start = code.emit(f"mul i64 {code.emit(f'add i64 {at}, {lane}')}, {rows.width}")
        places = itertools.product([code.offset(target, start) for target in targets], rows.places)
        for source, (row, place) in zip(sources, places, strict=True):
            code.lines.append(f"store double {code.load(source, lane)}, ptr {code.offset(row, place)}")

    code.each_lane(copy)


def _any_nan(code: Assembly) -> str:
    found = "zeroinitializer"
    for result in code.results:
        found = code.emit(
            f"or {code.mask} {found}, {code.emit(f'fcmp uno {code.vector} {result}, {result}')}"
        )
    return code.anywhere(found)


def point_function(
    function: Callable[..., Sequence[Doubles]], count: int, rescue: Callable[..., float]
) -> Callable[..., float]:
    """double f(int n, double *x), which leaves the point to `rescue` where `function` gives NaN."""
    slow = POINT_FUNCTION(rescue)
    try:
        compiler.llvm()
        code = _assembly(function, count, 1)
        code.lines.append(f"br i1 {code.emit(f'icmp eq i32 %n, {count}')}, label %quick, label %slow")
        code.begin("quick")
        code.inputs(range(count), lambda i: code.splat(code.load("%x", i)))
        code.compute()
    except NotNative:
        return slow
    code.lines.append(f"br i1 {_any_nan(code)}, label %slow, label %good")
    code.begin("good")
    code.lines.append(f"ret double {code.emit(f'extractelement {code.vector} {code.results[0]}, i32 0')}")
    code.begin("slow")
    callee = f"inttoptr (i64 {ctypes.cast(slow, ctypes.c_void_p).value} to ptr)"
    code.lines.append(f"ret double {code.emit(f'call double {callee}(i32 %n, ptr %x)')}")
    machine = compiler.Machine(code.function("double @run(i32 %n, ptr %x)"))
    quick = POINT_FUNCTION(machine.address)
    vars(quick)["needs"] = machine, slow
    return quick

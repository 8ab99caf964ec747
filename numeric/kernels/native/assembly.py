"""Write primitive operations in LLVM's assembly language, on vectors of doubles."""

import itertools
import math
import struct
from collections import defaultdict
from collections.abc import Callable, Collection

from numeric.kernels.program import Program, Step

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv", "negative": "fneg"}
_ARITHMETIC |= {"less": "fcmp olt", "less_equal": "fcmp ole", "equal": "fcmp oeq", "not_equal": "fcmp une"}
_INTRINSICS = {"absolute": "fabs", "sqrt": "sqrt", "floor": "floor", "rint": "rint", "fma": "fma"}
_WHOLE = 2.0**52
"""From here to twice this, the low bits of a double are a whole number."""


def _bits(value: float) -> int:
    return int(struct.unpack("q", struct.pack("d", value))[0])


class Assembly:
    """The body of one function. `address(name)` finds a C function of doubles, to call in each lane."""

    def __init__(self, program: Program, lanes: int, address: Callable[[str], int]) -> None:
        self.program, self.lanes, self.address = program, lanes, address
        self.vector, self.mask, self.words = (f"<{lanes} x {kind}>" for kind in ("double", "i1", "i64"))
        self.lines: list[str] = []
        self.stack: list[str] = []
        self.declared: set[str] = set()
        self.values: dict[int, str] = {}
        self.block, self.names = "entry", itertools.count()
        self.carried: dict[int, list[int]] = defaultdict(list)
        for place, step in enumerate(program.steps):
            if step.operation == "carried":
                self.carried[step.operands[0]].append(place)

    def function(self, signature: str) -> str:
        """The whole module."""
        return "\n".join(
            [*sorted(self.declared), f"define {signature} {{", "entry:", *self.stack, *self.lines, "}"]
        )

    def emit(self, instruction: str) -> str:
        self.lines.append(f"{(name := f'%v{next(self.names)}')} = {instruction}")
        return name

    def begin(self, block: str) -> None:
        self.lines.append(f"{block}:")
        self.block = block

    def allocate(self, vectors: int) -> str:
        self.stack.append(f"{(name := f'%v{next(self.names)}')} = alloca {self.vector}, i32 {vectors}")
        return name

    def offset(self, pointer: str, index: str | int, kind: str = "double") -> str:
        return self.emit(f"getelementptr {kind}, ptr {pointer}, i64 {index}")

    def load(self, pointer: str, index: str | int, kind: str = "double") -> str:
        return self.emit(f"load {kind}, ptr {self.offset(pointer, index, kind)}, align 1")

    def splat(self, number: str) -> str:
        first = self.emit(f"insertelement {self.vector} poison, double {number}, i32 0")
        zeros = f"<{self.lanes} x i32> zeroinitializer"
        return self.emit(f"shufflevector {self.vector} {first}, {self.vector} poison, {zeros}")

    def constant(self, value: float, kind: str = "double") -> str:
        text = f"0x{_bits(value) % 2**64:016X}" if kind == "double" else str(value)
        return f"<{', '.join([f'{kind} {text}'] * self.lanes)}>"

    def anywhere(self, mask: str) -> str:
        return self.emit(
            f"icmp ne i{self.lanes} {self.emit(f'bitcast {self.mask} {mask} to i{self.lanes}')}, 0"
        )

    def each_lane(self, body: Callable[[str], None]) -> None:
        block, before = f"lanes{next(self.names)}", self.block
        self.lines.append(f"br label %{block}")
        self.begin(block)
        lane = self.emit(f"phi i64 [0, %{before}], [%{block}.next, %{block}]")
        body(lane)
        self.lines.append(f"%{block}.next = add i64 {lane}, 1")
        more = self.emit(f"icmp ult i64 %{block}.next, {self.lanes}")
        self.lines.append(f"br i1 {more}, label %{block}, label %{block}.done")
        self.begin(f"{block}.done")

    def spilled(self, vectors: list[str]) -> list[str]:
        """Pointers to copies in memory."""
        pointers = [self.allocate(1) for _ in vectors]
        self.lines += [f"store {self.vector} {v}, ptr {p}" for v, p in zip(vectors, pointers, strict=True)]
        return pointers

    def compute(self, ready_only: bool = False) -> None:
        """Write the steps that have no value yet, or only those outside loops whose operands have one."""
        for place, step in enumerate(self.program.steps):
            ready = step.operation not in ("input", "loop") and all(
                each in self.values for each in step.operands
            )
            if place not in self.values and (ready or not ready_only):
                self.values[place] = self._step(place, step)

    def _step(self, place: int, step: Step) -> str:
        name, vector = step.operation, self.vector
        operands = [self.values[each] for each in step.operands]
        if name == "number":
            return self.constant(float(step.label))
        if name in _ARITHMETIC:
            return self.emit(f"{_ARITHMETIC[name]} {vector} {', '.join(operands)}")
        if name in _INTRINSICS:
            callee = f"{vector} @llvm.{_INTRINSICS[name]}.v{self.lanes}f64"
            self.declared.add(f"declare {callee}({', '.join([vector] * len(operands))})")
            return self.emit(f"call {callee}({', '.join(f'{vector} {each}' for each in operands)})")
        if name == "where":
            return self.emit("select {} {}, {v} {}, {v} {}".format(self.mask, *operands, v=vector))
        if name in ("both", "either"):
            return self.emit(f"{'and' if name == 'both' else 'or'} {self.mask} {', '.join(operands)}")
        if name in ("two_to", "binade"):
            return self._from_bits(name, operands[0])
        if name in ("loop", "update", "end"):
            return self._control(name, place, step.operands)
        return self._called(name, operands)

    def _from_bits(self, name: str, x: str) -> str:
        def on_words(x: str, *changes: tuple[str, int]) -> str:
            x = self.emit(f"bitcast {self.vector} {x} to {self.words}")
            for instruction, number in changes:
                x = self.emit(f"{instruction} {self.words} {x}, {self.constant(number, 'i64')}")
            return self.emit(f"bitcast {self.words} {x} to {self.vector}")

        biased = self.constant(_WHOLE + 1023)
        if name == "two_to":
            return on_words(self.emit(f"fadd {self.vector} {x}, {biased}"), ("shl", 52))
        exponent = on_words(x, ("add", _bits(1) - _bits(math.sqrt(0.5))), ("lshr", 52), ("or", _bits(_WHOLE)))
        return self.emit(f"fsub {self.vector} {exponent}, {biased}")

    def _control(self, name: str, place: int, operands: tuple[int, ...]) -> str:
        if name == "update":  # a copy under the name that the loop's head expects
            self.lines.append(
                f"%next{operands[0]} = bitcast {self.vector} {self.values[operands[1]]} to {self.vector}"
            )
            return ""
        loop = place if name == "loop" else operands[0]
        if name == "end":
            self.lines.append(f"br label %latch{loop}")
            self.begin(f"latch{loop}")
            self.lines += [f"%next{loop} = fadd {self.vector} {self.values[loop]}, {self.constant(1)}"]
            self.lines += [f"br label %head{loop}"]
            self.begin(f"after{loop}")
            return ""
        starts = {each: self.values[self.program.steps[each].operands[1]] for each in self.carried[loop]}
        before = self.block
        self.lines.append(f"br label %head{loop}")
        self.begin(f"head{loop}")
        for each, start in {loop: self.constant(0), **starts}.items():
            self.values[each] = self.emit(
                f"phi {self.vector} [{start}, %{before}], [%next{each}, %latch{loop}]"
            )
        due = self.anywhere(
            self.emit(f"fcmp olt {self.vector} {self.values[loop]}, {self.values[operands[0]]}")
        )
        self.lines.append(f"br i1 {due}, label %body{loop}, label %after{loop}")
        self.begin(f"body{loop}")
        return self.values[loop]

    def _called(self, name: str, operands: list[str]) -> str:
        """SciPy's functions take a last flag, which C's own ignore."""
        sources, target = self.spilled(operands), self.allocate(1)

        def call(lane: str) -> None:
            listed = "".join(f"double {self.load(each, lane)}, " for each in sources)
            value = self.emit(f"call double inttoptr (i64 {self.address(name)} to ptr)({listed}i32 0)")
            self.lines.append(f"store double {value}, ptr {self.offset(target, lane)}")

        self.each_lane(call)
        return self.load(target, 0, self.vector)

    def inputs(self, which: Collection[int], read: Callable[[int], str]) -> None:
        for place, step in enumerate(self.program.steps):
            if step.operation == "input" and int(step.label) in which:
                self.values[place] = read(int(step.label))

    @property
    def results(self) -> list[str]:
        return [self.values[each] for each in self.program.results]

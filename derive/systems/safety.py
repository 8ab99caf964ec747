"""A safety function of like channels, whose dangerous failures lie hidden until a proof test."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from itertools import combinations
from typing import Self

import sympy as sp

from derive.errors import ModelError, require_choice
from derive.markov.graph import TooLarge
from derive.markov.inspected import InspectedChain
from derive.model import (
    FRACTION,
    NONNEGATIVE,
    POSITIVE,
    Model,
    Rule,
    Value,
    Visitor,
    exact,
    parameter,
    require_count,
    text,
)
from derive.symbolic.readable import readable
from derive.systems.channels import Channels, Line, Mode, Status

MOST_TESTS = 1_024
"""From one overhaul to the next."""
_MOST_TERMS = 4_000
_OPTIONAL = {"overhaul": POSITIVE, "restoration_time": NONNEGATIVE}


@dataclass(frozen=True, repr=False)
class SafetyFunction(Model):
    """`needed` of `channels` like channels must work, and each is proof tested every `interval`.

    Parameters
    ----------
    undetected, detected
        A channel's rates of dangerous failures that only a test finds, and that its diagnostics find at once.
    beta, beta_detected
        The shares of those rates that fail all channels together.
    coverage
        The share of the undetected failure modes that a proof test can find. The other modes are never found
        by it, however often it is repeated, but only by the `overhaul`, which takes the place of a test.
    overhaul
        The time between overhauls, a whole number of intervals.
    staggered
        Whether the channels' tests and overhauls are spread evenly over the interval, or made together.
    repair_time, restoration_time
        The mean times for which a channel stays down after a test has found it failed (MRT), and after a
        detected failure (MTTR). The second is by default the first. Both are exponential.

    >>> print(f"{float(SafetyFunction(1, 2, 5e-6, 8760, beta=0.1).pfd()):.6f}")
    0.002688
    """

    needed: int
    channels: int
    undetected: Value = parameter(POSITIVE)
    interval: Value = parameter(POSITIVE)
    _: KW_ONLY
    beta: Value = parameter(FRACTION, 0)
    coverage: Value = parameter(FRACTION, 1)
    overhaul: Value = None
    staggered: bool = False
    detected: Value = parameter(NONNEGATIVE, 0)
    beta_detected: Value = parameter(FRACTION, 0)
    repair_time: Value = parameter(NONNEGATIVE, 0)
    restoration_time: Value = None

    def __post_init__(self) -> None:
        self._set(channels=require_count("channels", self.channels, most=20))
        self._set(needed=require_count("needed", self.needed, most=self.channels))
        if not isinstance(self.staggered, bool):
            raise ModelError(f"staggered = {self.staggered!r:.80}: must be true or false")
        super().__post_init__()
        self._set(**{name: rule.apply(name, value) for name, value, rule in self._optional()})
        if self.overhaul is None and not self._complete:
            raise ModelError(
                f"coverage = {text(self.coverage)}: needs an overhaul, which finds the other failures"
            )
        if self.overhaul is not None and (self.overhaul / self.interval).is_number:
            self.tests()

    def _optional(self) -> list[tuple[str, Value, Rule]]:
        return [
            (name, value, rule)
            for name, rule in _OPTIONAL.items()
            if (value := getattr(self, name)) is not None
        ]

    def _map(self, visit: Visitor) -> Self:
        rules = [(f.name, getattr(self, f.name), f.metadata["rule"]) for f in fields(self) if f.metadata]
        return replace(self, **{each[0]: visit(*each) for each in rules + self._optional()})

    def _arguments(self) -> dict[str, object]:
        usual = {each.name: each.default for each in fields(self)}
        return {name: value for name, value in super()._arguments().items() if value != usual[name]}

    @property
    def _complete(self) -> bool:
        return bool(exact(self.coverage) == 1)

    @property
    def _restoration(self) -> sp.Expr:
        return self.repair_time if self.restoration_time is None else self.restoration_time

    def tests(self) -> int:
        """The number of intervals in a cycle: those from one overhaul to the next, if overhauls matter."""
        if self._complete:
            return 1
        ratio = self.overhaul / self.interval
        if not (
            ratio.is_number and 0.5 < ratio < MOST_TESTS + 0.5 and abs(ratio - round(ratio)) < 1e-9 * ratio
        ):
            raise ModelError(
                f"overhaul = {text(self.overhaul)}: must be the interval, {text(self.interval)}, "
                f"times a whole number up to {MOST_TESTS:,}"
            )
        return round(float(ratio))

    @cached_property
    def _line(self) -> Line:
        hidden, beta, coverage = (exact(each) for each in (self.undetected, self.beta, self.coverage))
        modes = [
            Mode(Status.HIDDEN, coverage * hidden, beta),
            Mode(Status.UNCOVERED, (1 - coverage) * hidden, beta),
        ]
        if not self._restoration.is_zero:
            modes.append(Mode(Status.DETECTED, exact(self.detected), exact(self.beta_detected)))
        times = {Status.IN_REPAIR: exact(self.repair_time), Status.DETECTED: exact(self._restoration)}
        channels = Channels(self.channels, self.staggered, modes, times)
        return channels.line(self.needed, exact(self.interval), self.tests())

    def line(self) -> InspectedChain:
        """The channels as a chain under a cycle of inspections."""
        return self._line.line

    @property
    def failed(self) -> tuple[str, ...]:
        """The line's states in which too few channels work."""
        return self._line.failed

    @property
    def dangerous(self) -> tuple[tuple[str, str], ...]:
        """The line's transitions in which an undetected failure fails the function. Their rate is the PFH."""
        return self._line.dangerous

    def pfd(self) -> sp.Expr:
        """PFDavg, exactly: the long-run share of time in which the function is failed."""
        if self._instant:
            return readable(1 - sp.Add(*(mean for mean, _ in self._survival())))
        return readable(self.line().long_run().unavailability(self.failed))

    def pfh(self) -> sp.Expr:
        """PFH, exactly: the long-run rate at which undetected failures fail the function."""
        if self._instant:
            return readable(sp.Add(*(mean * rate for mean, rate in self._survival())))
        return readable(self.line().long_run().reward_rate(transitions=dict.fromkeys(self.dangerous, 1)))

    @property
    def _instant(self) -> bool:
        return bool(self.repair_time.is_zero and (self.detected * self._restoration).is_zero)

    def _survival(self) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """The chance of working is a sum of exponentials in time: the average of each, and its rate.

        A set of channels works if none has failed alone since its own last test, and no common cause has come
        since the oldest of those tests. Inclusion and exclusion over the sets gives k of n.
        """
        n, k = self.channels, self.needed
        hidden, T, beta, coverage = map(exact, (self.undetected, self.interval, self.beta, self.coverage))
        if self.staggered and n * self.tests() * 2**n > _MOST_TERMS:
            raise TooLarge(f"more than {_MOST_TERMS:,} terms")
        for size in range(k, n + 1):
            weight = (-1) ** (size - k) * math.comb(size - 1, k - 1)
            rate = (size - (size - 1) * beta) * hidden
            if not self.staggered:
                missed = (1 - coverage) * rate
                share = (
                    1
                    if self._complete
                    else _mean_decay(missed, exact(self.overhaul)) / _mean_decay(missed, T)
                )
                yield weight * math.comb(n, size) * share * _mean_decay(rate, T), rate
                continue
            steps = n * self.tests()
            for (tested, overhauled), count in _ages(n, size, steps).items():
                exposure = sum(
                    part * ((1 - beta) * sum(ages) + beta * max(ages))
                    for part, ages in ((coverage, tested), (1 - coverage, overhauled))
                )
                start = sp.exp(-sp.expand(exposure) * hidden * T / n)
                yield weight * sp.Rational(count, steps) * start * _mean_decay(rate, T / n), rate

    def simplified(self, measure: str = "pfd") -> sp.Expr:
        """The approximation of "pfd" or "pfh" in IEC 61508-6, Annex B, in its form for any k of n."""
        require_choice("measure", measure, ("pfd", "pfh"))
        n, faults = self.channels, self.channels - self.needed + 1
        hidden, seen, beta, seen_beta = self.undetected, self.detected, self.beta, self.beta_detected

        def unrevealed(j: int) -> sp.Expr:
            late = 0 if self._complete else (1 - self.coverage) * self.overhaul
            return (self.coverage * self.interval + late) / j + self.repair_time

        def down_time(j: int) -> sp.Expr:
            """t_CE for j = 2, t_GE for 3, and so on."""
            return (hidden * unrevealed(j) + seen * self._restoration) / (hidden + seen)

        if faults == 1:  # the standard leaves common causes out
            return n * (hidden if measure == "pfh" else hidden * unrevealed(2) + seen * self._restoration)
        alone = (1 - beta) * hidden + (1 - seen_beta) * seen
        all_but_one = math.perm(n, faults) * sp.Mul(*(alone * down_time(j + 1) for j in range(1, faults)))
        if measure == "pfh":
            return all_but_one * (1 - beta) * hidden + beta * hidden
        common = beta * hidden * unrevealed(2) + seen_beta * seen * self._restoration
        return all_but_one * alone * down_time(faults + 1) + common


def _mean_decay(rate: sp.Expr, length: sp.Expr) -> sp.Expr:
    """The average of exp(-rate t) up to `length`."""
    return (1 - sp.exp(-rate * length)) / (rate * length)


def _ages(channels: int, size: int, steps: int) -> Counter[tuple[tuple[int, ...], ...]]:
    """Over each set of channels and each step of a cycle: the steps since their tests and their overhauls."""
    return Counter(
        tuple(tuple(sorted((step - i) % period for i in chosen)) for period in (channels, steps))
        for chosen in combinations(range(channels), size)
        for step in range(steps)
    )

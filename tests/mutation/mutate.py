"""Break the models of `derive` one at a time, and see whether a claim or a test notices.

    python tests/mutation/mutate.py --named                 # the faults that once went unnoticed
    python tests/mutation/mutate.py --sample 5 --seed 1     # five faults in each file
    python tests/mutation/mutate.py papers/hokstad.py       # every fault in one file

No file is changed: each mutant is compiled in a forked process. The exit status is 1 if any survives.
"""

import argparse
import ast
import contextlib
import importlib
import io
import multiprocessing
import random
import sys
from collections import Counter
from collections.abc import Iterator
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
SECONDS = 240
"""A mutant that keeps its judge busy for longer has been noticed too."""

_PAPERS = "tests/derive/papers", "tests/numeric/papers/test_decisions.py"
_POLICIES = "tests/numeric/policies/test_policies.py"
_REPAIR = (
    "tests/derive/test_final_rate.py",
    "tests/derive/test_repair.py",
    "tests/numeric/repair/test_process_equation.py",
)
JUDGES = {
    "papers/aalrt/dormant.py": ("aalrt", *_PAPERS),
    "papers/aalrt/estimates.py": ("aalrt", *_PAPERS),
    "papers/aalrt/track.py": ("aalrt", *_PAPERS),
    "papers/hokstad.py": ("hokstad", *_PAPERS),
    "papers/muslewski.py": ("muslewski", *_PAPERS),
    "policies/outlay.py": ("muslewski", _POLICIES),
    "policies/replacement.py": ("pq", _POLICIES),
    "distributions/rational.py": ("pq", *_PAPERS, _POLICIES),
    "repair/cycles.py": ("hamidi", *_REPAIR),
    "repair/rules.py": ("hamidi", *_REPAIR),
    "distributions/families.py": ("tests/derive/test_distributions.py", "tests/numeric/distributions"),
    "markov/inspected.py": ("hokstad", "tests/numeric/markov/test_inspected.py"),
    "markov/semi.py": ("muslewski", "tests/numeric/markov/test_semi_markov.py"),
    "policies/delay.py": ("tests/numeric/policies/test_planning.py",),
    "policies/overhaul.py": ("tests/numeric/policies/test_planning.py",),
    "systems/safety.py": ("tests/derive/test_safety_cycle.py", "tests/numeric/systems/test_safety.py"),
}
"""By file, what should notice a fault there, in order: the claims of a paper, or tests."""

NAMED = [
    ("papers/hokstad.py", '(state, "F2"): shock for', '(state, "F2"): 10 * shock for'),
    ("papers/aalrt/track.py", '(waiting, "new"): mend', '(waiting, "new"): wear'),
    ("papers/aalrt/dormant.py", "unseen * (degraded + shocks)", "unseen * degraded"),
    ("papers/aalrt/dormant.py", "shocks / time, interval", "(shocks + worn) / time, interval"),
    ("papers/aalrt/dormant.py", "sp.S.One, 1 / mttf", "sp.S.One, 1 / mtbf"),
    ("papers/aalrt/dormant.py", "share / mtbf / naked", "share / mtbf * naked"),
    ("repair/cycles.py", "life.sf(v)) ** rate", "life.sf(v)) ** (1 / rate)"),
    ("policies/replacement.py", 'at.cdf, "share replaced": at.sf', 'at.sf, "share replaced": at.cdf'),
    ("distributions/rational.py", "self._tail > order", "self._tail >= order"),
]

_OPERATORS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult, ast.Pow: ast.Mult}
_RELATIONS = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}


class Mutant(NamedTuple):
    file: str
    change: str
    source: str


def source_of(file: str) -> str:
    return (ROOT / "derive" / file).read_text("utf-8")


def named() -> Iterator[Mutant]:
    for file, right, wrong in NAMED:
        yield Mutant(file, f"{right} -> {wrong}", source_of(file).replace(right, wrong, 1))


def mutants(file: str) -> Iterator[Mutant]:
    """Each operator, order relation and number in the file's functions, changed. Claims are left alone."""
    source = source_of(file)
    tree = ast.parse(source)
    claims = source.partition("\nCLAIMS")[0].count("\n") + 1
    functions = [
        each for each in ast.walk(tree) if isinstance(each, ast.FunctionDef) and each.lineno <= claims
    ]
    for node in dict.fromkeys(node for function in functions for node in ast.walk(function)):
        for attribute, wrong in _changes(node):
            before, right = ast.unparse(node), getattr(node, attribute)
            setattr(node, attribute, wrong)
            place = f"line {node.lineno}, column {node.col_offset}"
            yield Mutant(file, f"{place}: {before} -> {ast.unparse(node)}", ast.unparse(tree))
            setattr(node, attribute, right)


def _changes(node: ast.AST) -> Iterator[tuple[str, object]]:
    match node:
        case ast.BinOp(op=op) if type(op) in _OPERATORS:
            yield "op", _OPERATORS[type(op)]()
        case ast.UnaryOp(op=ast.USub()):
            yield "op", ast.UAdd()
        case ast.Compare(ops=[op]) if type(op) in _RELATIONS:
            yield "ops", [_RELATIONS[type(op)]()]
        case ast.Constant(value=value) if type(value) in (int, float):
            yield "value", value + 1 if type(value) is int else 1.5 * value


def notices(judge: str, mutant: Mutant) -> bool:
    """Whether the judge fails, in a process that imports the mutant in place of its file."""
    process = multiprocessing.get_context("fork").Process(target=_judge, args=(judge, mutant))
    process.start()
    process.join(SECONDS)
    process.kill()
    process.join()
    return process.exitcode != 0


def _judge(judge: str, mutant: Mutant) -> None:
    stored = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> object:
        if Path(loader.path) == ROOT / "derive" / mutant.file:
            return compile(mutant.source, loader.path, "exec")
        return stored(loader, name)

    SourceFileLoader.get_code = get_code
    sys.path.insert(0, str(ROOT))
    passed = False
    with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(Exception):
        passed = _tests_pass(judge) if judge.startswith("tests/") else _claims_hold(judge, mutant.file)
    sys.exit(not passed)


def _tests_pass(path: str) -> bool:
    import pytest

    return pytest.main(["-x", "-q", "--tb=no", "-p", "no:cacheprovider", str(ROOT / path)]) == 0


def _claims_hold(paper: str, file: str) -> bool:
    """A module's own claims come first, as the likeliest to fail, and the tables last."""
    names = [
        f"derive.{file.removesuffix('.py').replace('/', '.')}",
        f"derive.papers.{paper}",
        f"numeric.papers.{paper}",
    ]
    seen = set()
    for claim in (each for name in names for each in getattr(importlib.import_module(name), "CLAIMS", ())):
        if claim.id not in seen and claim.test().verdict != claim.expected:
            return False
        seen.add(claim.id)
    return True


def outcome(mutant: Mutant, sound: set[str]) -> str:
    """`sound` holds the judges that are known to pass when nothing is broken."""
    for judge in JUDGES[mutant.file]:
        if notices(judge, mutant):
            if judge not in sound and notices(judge, mutant._replace(source=source_of(mutant.file))):
                sys.exit(f"{judge} fails with no mutant")
            sound.add(judge)
            return "tests" if judge.startswith("tests/") else "verify"
    return "SURVIVED"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="*", help=f"of: {', '.join(JUDGES)}")
    parser.add_argument("--named", action="store_true")
    parser.add_argument("--sample", type=int, help="so many for each file")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.files) - set(JUDGES):
        parser.error(f"no judge is listed for {', '.join(unknown)}")
    chosen = list(named()) if options.named else []
    for file in [] if options.named else options.files or JUDGES:
        every = list(mutants(file))
        chosen += random.Random(options.seed).sample(every, min(options.sample or len(every), len(every)))
    for library in "sympy", "scipy.stats", "pytest":
        importlib.import_module(library)  # once, and not in each process
    counts, sound = Counter(), set()
    for mutant in chosen:
        counts[found := outcome(mutant, sound)] += 1
        print(f"{found:8}  {mutant.file}, {mutant.change:.120}", flush=True)
    print(", ".join(f"{count} {found}" for found, count in counts.items()))
    sys.exit(counts["SURVIVED"] > 0)


if __name__ == "__main__":
    main()

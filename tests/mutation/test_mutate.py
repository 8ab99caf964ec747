import runpy
from pathlib import Path
from types import SimpleNamespace

mutate = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("mutate.py"))))


def test_the_named_faults_and_the_judges_still_exist():
    assert all(each.source != mutate.source_of(each.file) for each in mutate.named())
    for file, judges in mutate.JUDGES.items():
        assert (mutate.ROOT / "derive" / file).exists()
        assert all((mutate.ROOT / judge).exists() for judge in judges if judge.startswith("tests/"))


def test_each_mutant_is_another_program_with_the_same_claims():
    found = list(mutate.mutants("papers/aalrt/estimates.py"))
    assert len({each.source for each in found}) == len(found) > 1
    assert len({each.source.partition("\nCLAIMS")[2] for each in found}) == 1

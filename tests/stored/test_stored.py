"""What a release pickled opens whole, and what is pickled now names nothing of the private layout."""

import gzip
import pickle
import pickletools
import runpy
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

HERE = Path(__file__).parent
SAMPLES = runpy.run_path(str(HERE / "samples.py"))
RELEASES = {path.name: pickle.loads(gzip.decompress(path.read_bytes())) for path in HERE.glob("*.pickle.gz")}


@pytest.mark.parametrize(
    ("release", "name"), [(each, name) for each in sorted(RELEASES) for name in RELEASES[each]]
)
def test_a_released_pickle_opens_and_can_be_stored_again(release, name):
    stored, right = RELEASES[release][name]
    again = pickle.dumps(pickle.loads(stored))
    assert_allclose(SAMPLES["figures"](name, pickle.loads(again)), right, rtol=1e-6)
    words = {word for _, word, _ in pickletools.genops(again) if isinstance(word, str)}
    assert {word for word in words if word.startswith(("derive.", "numeric."))} <= {"derive.stored"}

import pytest

from derive import ModelError, SafetyFunction


def cycle(error):
    return SafetyFunction(1, 2, 1e-6, 730, coverage=0.9, overhaul=730 * 10 * (1 + error)).tests()


def test_an_overhaul_may_miss_a_whole_number_of_intervals_by_rounding_alone():
    assert cycle(9e-10) == cycle(-9e-10) == 10
    with pytest.raises(ModelError, match="whole number"):
        cycle(1.1e-9)

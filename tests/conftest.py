import mpmath
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def precision():
    """Enough digits that a textbook formula in mpmath is an oracle, whatever it cancels."""
    with mpmath.workdps(400):
        yield

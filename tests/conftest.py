import matplotlib
import pytest
from hypothesis import settings

from mpjax._native import binding

matplotlib.use("agg")
settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    # Not in pyproject.toml, where it would import the installed mpjax before the checkout's.
    config.addinivalue_line("filterwarnings", "error::mpjax.EquilibriumWarning")


@pytest.fixture
def native():
    if problem := binding.library().problem:
        pytest.skip(problem)
    return "native"


@pytest.fixture(params=["native", "jax"])
def backend(request):
    return request.getfixturevalue("native") if request.param == "native" else "jax"

import pytest

import searchlab
from tests.wind.portfolio.support import OLD, OPTIONS


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """A backtest of the farms a and b."""
    return searchlab.backtest(OLD, out=tmp_path_factory.mktemp("portfolio"), **OPTIONS)


@pytest.fixture(scope="session")
def model(run):
    return run.load()

"""The tests that Optuna runs on its own samplers, where its version offers them."""

import pytest

from searchlab.optuna import GeneticSampler

cases = pytest.importorskip("optuna.testing.pytest_samplers")


class TestOptunasOwnCases(
    cases.BasicSamplerTestCase, cases.RelativeSamplerTestCase, cases.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return lambda: GeneticSampler(seed=0)

import pytest

import searchlab
from tests.own_models import OneStepLeak, ScaledByEverything, Unseeded
from tests.support import OWN_MODELS, cli, wind

PUBLISHED = {"protocol": "published", "horizon": 24, "candidates": 2}


def test_teacher_forcing_sees_23_steps_at_horizon_24():
    params = {"output_to_output": True, "augmented": False}
    assert searchlab.audit(wind(), model="esn", params=params, **PUBLISHED).steps_ahead == 23


def test_whole_series_wavelets_see_through_the_filter():
    result = searchlab.audit(wind(), model="tw-mlp", params={"learner": "linear"}, **PUBLISHED)
    assert 20 < result.steps_ahead <= 19 * 7


def test_forward_averages_see_a_period_ahead():
    params = {"learner": "linear", "depth": 1}
    assert searchlab.audit(wind(), model="spectral", params=params, **PUBLISHED).steps_ahead >= 23


def test_a_faint_one_step_leak_is_caught():
    result = searchlab.audit(wind(), model=OneStepLeak)
    assert (result.clean, result.steps_ahead) == (False, 1)


def test_scaling_by_the_whole_series_is_caught():
    assert searchlab.audit(wind(), model=ScaledByEverything).steps_ahead > 600


def test_randomness_is_not_mistaken_for_a_leak():
    with pytest.raises(searchlab.InputError, match="Seed its random numbers"):
        searchlab.audit(wind(), model=Unseeded)


@pytest.mark.parametrize(
    "model, code, word", [("esn", 0, "CLEAN"), (f"{OWN_MODELS}:OneStepLeak", 1, "LEAK")]
)
def test_exit_codes(csv, model, code, word):
    result = cli("audit", csv, "--model", model, "--horizon", "6")
    assert result.exit_code == code
    assert result.stdout.startswith(word)

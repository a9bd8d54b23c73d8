import pytest

import searchlab
from searchlab.wind.evaluation import weather_table
from tests import own_models
from tests.own_models import OneStepLeak, ScaledByEverything, Unseeded
from tests.support import OWN_MODELS, RUNS, cli, farms_and_runs, wind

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


@pytest.mark.parametrize(
    "family, fault",
    [
        (own_models.RunningMean, "does not forget: however long"),
        (own_models.Boastful, "does not forget within the 100 steps"),
        (own_models.IgnoresRows, "told to leave out"),
        (own_models.MakesOwnTargets, "told to leave out"),
        (own_models.FillsTheHoles, "told to leave out"),
        (own_models.OneFitForAllFolds, "out-of-fold forecasts differ"),
        (own_models.FlattersItsTraining, "training error differs"),
    ],
)
def test_each_planted_fault_is_found_and_no_other(family, fault):
    result = searchlab.audit(wind(), model=family, horizon=6, candidates=2)
    assert (result.clean, result.steps_ahead, len(result.faults)) == (False, 0, 1)
    assert fault in str(result)


def test_the_family_they_are_planted_in_is_clean():
    assert searchlab.audit(wind(), model=own_models.Damped, horizon=6, candidates=2).clean


def test_a_later_run_moves_no_earlier_forecast(monkeypatch):
    power, runs = farms_and_runs(40)
    options = {"weather": runs, "weather_delay": "3h", "horizon": "1,6", "total": True, **RUNS}
    options |= {"model": "lightgbm", "params": {"trees": 5}, "candidates": 1}
    assert searchlab.audit(power, **options).clean
    on_time = weather_table.Grid.first_cutoff
    monkeypatch.setattr(weather_table.Grid, "first_cutoff", lambda *times: on_time(*times) - 12)
    assert "LEAK" in str(searchlab.audit(power, **options))


def test_a_measurement_given_as_known_ahead_is_named():
    frame = wind().assign(nacelle=lambda frame: 1.1 * frame["wind_speed"] + 0.05 * frame["v100"])
    result = searchlab.audit(
        frame, model="esn", known_ahead="u100,nacelle", horizon=1, candidates=1
    )
    assert [text.split()[0] for text in result.warnings] == ["'nacelle'"]

"""Reservoirs that must fail for not forgetting, whatever their spectral radius says."""

import numpy as np
import pytest

import searchlab
from searchlab.exceptions import CandidateError
from searchlab.wind.models import evolved_esn
from searchlab.wind.models.parts.echo_state import check_echo_state
from searchlab.wind.models.parts.reservoir import Reservoir
from tests.support import fitted, problem_of, site_of, wind

INPUTS = np.random.default_rng(0).random((3000, 1))


def forgets(recurrent, activation, input_weight=1.0, bias=0.0, leak_rate=1.0):
    size = len(recurrent)
    weights, biases = np.full((1, size), input_weight), np.full(size, bias)
    try:
        check_echo_state(
            Reservoir(np.array(recurrent), weights, biases, leak_rate, activation), INPUTS
        )
    except CandidateError:
        return False
    return True


@pytest.mark.parametrize("radius, expected", [(0.9, True), (0.9998, False), (1.001, False)])
def test_an_identity_reservoir(radius, expected):
    assert forgets([[radius]], "identity") == expected


def test_a_slow_leak_lengthens_the_memory():
    assert not forgets([[0.9]], "identity", leak_rate=0.1)


def test_two_stable_states_under_a_radius_below_one():
    """Yildiz, Jaeger and Kiebel's (2012) kind of counter-example to the spectral radius."""
    recurrent = [[-3, 1.24], [-5.968, 2.416]]
    assert np.abs(np.linalg.eigvals(recurrent)).max() < 1
    assert not forgets(recurrent, "tanh", input_weight=0.01)


def test_a_large_radius_forgets_if_the_bias_saturates_it():
    assert forgets([[2.0]], "tanh", bias=2.0)
    assert not forgets([[2.0]], "tanh", input_weight=0.1)


def test_a_search_fails_such_candidates_before_their_readout(search, frame, monkeypatch):
    readouts, solve = [], evolved_esn.cross_validate_readout
    monkeypatch.setattr(
        evolved_esn, "cross_validate_readout", lambda *a: readouts.append(1) or solve(*a)
    )
    options = {
        "params": {"reservoir_density": "0.05:0.3"},
        "generations": 1,
        "population": 30,
        "workers": 0,
    }
    failures = search(frame, **options).candidates["failure"]
    assert failures.dropna().str.contains("does not forget").all()
    assert 1 < len(readouts) == failures.isna().sum() + 1 < 30  # The winner's is made again.
    published = search(frame, protocol="published", **options).candidates["failure"]
    assert not published.astype(str).str.contains("forget").any()


def test_a_short_history_is_accepted_with_a_note(finished, frame):
    with pytest.warns(
        searchlab.ForecastWarning, match="remembers 1,000 steps, and the history has"
    ):
        assert len(finished.load().forecast(frame[-400:])) == 2


@pytest.mark.parametrize("name", ["esn", "narx"])
def test_each_horizon_reads_its_own_weather_alone(name):
    problem = problem_of(wind(), name, known_ahead="u100", horizon="1,12", folds=2)
    (member,) = fitted(problem, activation="tanh", reservoir_density=0.01).forecaster.members
    data, (state,) = site_of(problem), member.state["sites"]
    before = problem.family.predict(member.candidate, state, data)[500]
    data.ahead[512] += 0.5
    after = problem.family.predict(member.candidate, state, data.since(0))[500]
    assert (before == after).tolist() == [True, False]

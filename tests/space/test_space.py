from collections import Counter

import numpy as np
import pytest

from searchlab import InputError
from searchlab.space import Candidate, Choice, Integer, Real
from searchlab.space.overrides import overridden
from searchlab.wind.models.registry import FAMILIES

ESN = FAMILIES["esn"].space


def test_whole_numbers_are_equally_likely_ends_included():
    counts = Counter(Integer(1, 3).from_unit(u) for u in (np.arange(300) + 0.5) / 300)
    assert counts == {1: 100, 2: 100, 3: 100}


def test_a_log_range_has_its_middle_at_the_geometric_mean():
    assert Real(1e-4, 1, log=True).from_unit(0.5) == pytest.approx(1e-2)


@pytest.mark.parametrize("size, genes", [(10, 150), (50, 2670)])
def test_the_genome_has_the_thesis_length(size, genes):
    candidate = overridden(ESN, {"reservoir_size": size}).sample(np.random.default_rng(0))
    assert len(candidate.params) + sum(w.size for w in candidate.weights.values()) == genes


def test_only_active_parameters_tell_candidates_apart():
    base = ESN.sample(np.random.default_rng(0))

    def key(**changes):
        return ESN.key(Candidate({**base.params, **changes}, base.weights))

    inverse, ridge = {"readout": "pseudo-inverse"}, {"readout": "ridge"}
    assert key(**inverse, ridge_lambda=0.1) == key(**inverse, ridge_lambda=0.01)
    assert key(**ridge, ridge_lambda=0.1) != key(**ridge, ridge_lambda=0.01)
    off = {"augmented": False, "augmentation": "wavelets"}
    assert key(**off, wavelet_level=1) == key(**off, wavelet_level=2)


@pytest.mark.parametrize(
    "name, wanted, expected",
    [
        ("leak_rate", "0.3", Choice((0.3,))),
        ("leak_rate", [0.2, 0.4], Choice((0.2, 0.4))),
        ("input_scale", "0.1:20:log", Real(0.1, 20, log=True)),
        ("input_scale", {"high": 3}, Real(1, 3)),
        ("reservoir_size", "5:80", Integer(5, 80, mutable=False)),
        ("augmented", "off", Choice((False,))),
        ("activation", "TANH", Choice(("tanh",))),
    ],
)
def test_overrides(name, wanted, expected):
    assert overridden(ESN, {name: wanted}).parameters[name] == expected


@pytest.mark.parametrize(
    "name, wanted, message",
    [
        ("leek_rate", 1, "Did you mean 'leak_rate'"),
        ("activation", "than", "Did you mean 'tanh'"),
        ("leak_rate", "0.9:0.2", "low end first"),
        ("leak_rate", 2, "greatest possible"),
        ("reservoir_size", 0, "least possible"),
        ("reservoir_size", 2.5, "whole"),
        ("leak_rate", "nan", "finite"),
        ("activation", "1:2", "not a range"),
    ],
)
def test_bad_overrides_name_the_cause(name, wanted, message):
    with pytest.raises(InputError, match=message):
        overridden(ESN, {name: wanted})

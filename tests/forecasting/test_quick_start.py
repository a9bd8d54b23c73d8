"""What lets a forecast do without numba, SciPy and scikit-learn."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from searchlab.evaluation.normal import normal_quantile
from searchlab.models.transforms.wavelets import uncompiled_bands, wavelet_bands
from tests.support import fitted, problem_of

STEADY = {"readout": "ridge", "ridge_lambda": 0.05, "activation": "tanh", "weight_seed": 1}
WINNERS = {
    "auto": {"reservoir": True, "random_layer": True},
    "esn": STEADY | {"augmented": True, "augmentation": "wavelets", "state_noise": 1e-8},
}


@pytest.mark.parametrize("model", WINNERS)
def test_a_new_process_gives_the_test_forecasts_without_them(model, frame):
    winner = fitted(problem_of(frame, model, folds=2), **WINNERS[model])
    winner.forecaster.save("model")
    origin = winner.predictions["origin"].iloc[-1]
    frame[:origin].to_csv("latest.csv")
    script = """
import sys
from searchlab.cli.main import main
main(["forecast", "model", "latest.csv"], standalone_mode=False)
assert not {"numba", "scipy", "sklearn", "lightgbm"} & set(sys.modules)
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(output)).loc[:, "forecast":],
        winner.predictions.loc[:, "forecast":][-2:],
        rtol=1e-8,
    )


def test_normal_quantiles_are_scipys():
    levels = np.array([[1e-9, 0.1, np.nan], [0.5, 0.1, 1 - 1e-9]])
    np.testing.assert_allclose(normal_quantile(levels), ndtri(levels), rtol=1e-14)
    assert normal_quantile(0.975) == pytest.approx(1.959964)


def test_uncompiled_bands_are_the_kernels():
    signals = np.random.default_rng(0).normal(size=(300, 2))
    np.testing.assert_allclose(uncompiled_bands(signals, 3), wavelet_bands(signals, 3), atol=1e-14)

"""The theses' families that are a transform in front of a learner."""

from searchlab.space import WEIGHT_SEED, Choice, Integer
from searchlab.wind.models.family import SearchDefaults
from searchlab.wind.models.hybrid import Hybrid
from searchlab.wind.models.transforms.smoothing import HoltWintersSmoothing
from searchlab.wind.models.transforms.wavelets import WaveletBands

RECENT = {"lag_choice": Choice(("recent",), also=("correlated",))}
FOUR_RECENT = RECENT | {"lags": Choice((4,))}
NARX_DELAYS = RECENT | {"lags": Integer(2, 8), "covariate_lags": Integer(1, 2)}

GOUVEIA_INPUTS = {"lags": 4, "lag_choice": "recent"}
AGUIAR_INPUTS = {"lags": 8, "lag_choice": "correlated", "covariate_lags": 3}
PSEUDO_INVERSE_ESN = {"input_scale": 1.0, "leak_rate": 1.0, "ridge_lambda": 0.0}
AGUIAR_ESN = {
    "reservoir_size": 100,
    "spectral_radius": 1.0,
    "connectivity": 0.15,
    "activation": "logistic",
}
AGUIAR_MLP = {
    "hidden_units": 6,
    "hidden_activation": "logistic",
    "trainer": "momentum",
    "epochs": 100,
    "restarts": 1,
}
TWESN_GRID = {
    "reservoir_size": list(range(100, 1001, 100)),
    "spectral_radius": [tenths / 10 for tenths in range(1, 15)],
    "connectivity": [0.05],
    WEIGHT_SEED: [0],
}
GOUVEIA_MLP = GOUVEIA_INPUTS | {
    "hidden_units": "3:15:linear",
    "trainer": ["levenberg-marquardt", "rprop"],
    "restarts": 10,
    "network_per_horizon": True,
}
PARENTE_NARX = {"lags": 2, "covariate_lags": 2, "hidden_units": 10, "trainer": "bayesian"}

ESN_GRID = {
    "lags": (4,),
    "lag_choice": ("recent",),
    "reservoir_size": (100, 300),
    "spectral_radius": (0.2, 0.6, 0.9, 1.2),
    "connectivity": (0.05,),
    "input_scale": (0.3, 1.0),
    "leak_rate": (1.0,),
    "ridge_lambda": (0.01, 1.0),
    WEIGHT_SEED: (0,),
}
MLP_GRID = {
    "lags": (4,),
    "lag_choice": ("recent",),
    "covariate_lags": (1,),
    "hidden_units": (3, 6, 10, 15),
    "restarts": (1,),
    WEIGHT_SEED: (0,),
}
ANFIS_GRID = {"radius": (0.3, 0.4, 0.5, 0.6, 0.7)}
SLOW = SearchDefaults(population=8, generations=4)

CLASSIC_ESN = Hybrid(
    "classic-esn",
    "A sparse reservoir scaled to a spectral radius, on lags (Aguiar 2012)",
    learner="esn",
    presets={"paper": AGUIAR_INPUTS | PSEUDO_INVERSE_ESN | AGUIAR_ESN},
    grid=ESN_GRID,
)
TWESN = Hybrid(
    "twesn",
    "The classic ESN on lags of wavelet bands (Gouveia 2018)",
    transform=WaveletBands(),
    learner="esn",
    parameters=FOUR_RECENT,
    presets={"paper": PSEUDO_INVERSE_ESN | TWESN_GRID},
    grid=ESN_GRID,
)
MLP = Hybrid(
    "mlp",
    "One hidden layer on lags (Gouveia 2011, Aguiar 2012)",
    learner="mlp",
    presets={"paper": GOUVEIA_MLP, "aguiar": AGUIAR_INPUTS | AGUIAR_MLP},
    grid=MLP_GRID,
    defaults=SLOW,
)
TW_MLP = Hybrid(
    "tw-mlp",
    "One hidden layer on lags of wavelet bands (Gouveia 2011)",
    transform=WaveletBands(),
    learner="mlp",
    parameters=FOUR_RECENT,
    presets={"paper": GOUVEIA_MLP},
    grid=MLP_GRID,
    defaults=SLOW,
)
ANFIS = Hybrid(
    "anfis",
    "Sugeno rules from subtractive clustering, on lags (Gouveia 2011)",
    learner="anfis",
    presets={"paper": GOUVEIA_INPUTS | ANFIS_GRID},
    grid=ANFIS_GRID,
    defaults=SLOW,
)
TW_ANFIS = Hybrid(
    "tw-anfis",
    "Sugeno rules on lags of wavelet bands (Gouveia 2011)",
    transform=WaveletBands(),
    learner="anfis",
    parameters=FOUR_RECENT,
    presets={"paper": ANFIS_GRID},
    grid=ANFIS_GRID,
    defaults=SLOW,
)
NARX = Hybrid(
    "narx",
    "A network on delays of the target and of the covariates (Parente 2021)",
    learner="mlp",
    parameters=NARX_DELAYS,
    presets={"paper": PARENTE_NARX},
    grid=MLP_GRID,
    defaults=SLOW,
)
HW_NARX = Hybrid(
    "hw-narx",
    "NARX on covariates smoothed by Holt-Winters (Parente 2021)",
    transform=HoltWintersSmoothing(),
    learner="mlp",
    parameters=NARX_DELAYS,
    presets={"paper": PARENTE_NARX},
    grid=MLP_GRID,
    defaults=SLOW,
)

"""What MLflow shows of a wind search or backtest."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from searchlab.runs.run_folder import Findings, Labels
from searchlab.support.wording import Summary
from searchlab.wind.results.wording import LOOK_AHEAD_NOTICE

COMPARED_SETTINGS = (
    *("data", "target", "model", "searcher", "seed", "horizon", "population", "generations"),
    *("budget", "folds", "fold_scheme", "fitness", "test_size", "covariates", "known_ahead"),
    *("protocol", "preset", "data_fingerprint"),
    *("sites", "weather", "weather_only", "total", "origin_every"),
    *("issue_at", "deliver", "data_delay"),
    *("first_origin", "refit_every", "search_every"),
)
MEAN_METRICS = (
    *("mae", "rmse", "bias", "mape", "nmae", "r2", "coverage", "pinball", "crps"),
    *("persistence_mae", "nielsen_mae", "gain_over_persistence", "gain_over_nielsen"),
    *("vendor_mae", "gain_over_vendor"),
)


def labels(settings: Mapping[str, Any]) -> Labels:
    kind = "backtest" if "first_origin" in settings else "search"
    tags = {name: str(settings[name]) for name in ("data", "model", "searcher")}
    if sees_the_future := settings["protocol"] == "published":
        tags |= {"SEES_THE_FUTURE": "true", "mlflow.note.content": LOOK_AHEAD_NOTICE}
    name = "{data} {model} {searcher} seed {seed}".format(**settings)
    return Labels(
        name=name + " backtest" * (kind == "backtest"),
        kind=kind,
        tags=tags,
        params={name: settings[name] for name in COMPARED_SETTINGS if name in settings},
        groups={name: settings[name] for name in ("comparison", "backtest") if settings.get(name)},
        dataset=(settings["data"], settings["data_fingerprint"]),
        marking="[SEES THE FUTURE] " * sees_the_future,
    )


def findings(summary: Summary) -> Findings:
    test = pd.DataFrame(summary["test"], columns=["horizon", *MEAN_METRICS])
    test = test.set_index("horizon").astype(float)
    # One minus the error over the best reference's: it has no unit, so series can be compared.
    gain = summary.get("versus_best_reference", {}).get("gain")
    metrics = {"fitness": summary["fitness"], "skill": None if gain is None else gain / 100}
    # Some horizons of a delivery day come once a year, so its rows count alike instead.
    means = summary.get("overall", {}) if summary["settings"].get("deliver") else test.mean()
    curves = [
        ({f"test_{name}_by_horizon": error for name, error in errors.items()}, horizon)
        for horizon, errors in test[["mae", "rmse", "pinball"]].iterrows()
    ] + [
        ({f"test_{name}_by_month": month[name] for name in ("mae", "pinball")}, number)
        for number, month in enumerate(summary.get("months", ()))
    ]
    return Findings(
        metrics=metrics | {f"test_{name}": means.get(name) for name in MEAN_METRICS},
        curves=curves,
        tables={"sites.json": pd.DataFrame(summary["sites"])} if summary.get("sites") else {},
        save_model=_save_model if summary["portable_model"] else None,
    )


def _save_model(saved: Path, destination: Path) -> None:
    from searchlab.wind.serving.pyfunc import save_pyfunc

    save_pyfunc(saved, destination)

"""A comparison's tables: means over seeds, convergence, significance and the winners' genes."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from searchlab.wind.data.fleet import TOTAL
from searchlab.wind.evaluation.significance import (
    compare_groups,
    diebold_mariano,
    holm_corrected,
    overlapping_forecasts,
)
from searchlab.wind.folders.runs import Run

Group = tuple[Any, ...]

GROUP = ["data", "model", "searcher"]
ERRORS = ["mae", "rmse", "mse", "nmse", "nrmse", "mape", "coverage", "persistence_mae"]
ERRORS += ["nielsen_mae", "gain_over_persistence", "gain_over_nielsen"]
TOTALS = ["fitness", "evaluations", "generations", "search_seconds", "spectral_radius"]
TEST_COLUMNS = ["data", "first", "second", "mae_difference", "test", "p_value", "dm_p_value"]


class Entry(NamedTuple):
    label: str
    varied: Sequence[str]
    """The parameters that its search could vary."""
    run: Run


def aggregated(entries: Sequence[Entry]) -> dict[str, pd.DataFrame]:
    results, pooled, curves, genes, leads = [], [], [], [], {}
    losses: dict[Group, list[pd.Series]] = {}
    for label, free, run in entries:
        summary = run.summary
        group = (summary["data"], label, summary["searcher"])
        labels = dict(zip(GROUP, group, strict=True)) | {"seed": summary["seed"]}
        totals = {name: summary[name] for name in (*TOTALS, "sees_the_future")} | {
            "gain_over_best_reference": summary["versus_best_reference"]["gain"],
            "reference_p_value": summary["versus_best_reference"]["p_value"],
            "folder": run.folder.name,
        }
        results += [
            labels | {name: errors[name] for name in ("horizon", *ERRORS)} | totals
            for errors in summary["test"]
        ]
        if summary["settings"].get("deliver"):
            # Some horizons of a delivery day come once a year, so its rows count alike instead.
            pooled.append(labels | summary["overall"])
        curves.append(_improvements(run.candidates).assign(**labels))
        varied = set(free) & set(summary["active"])
        genes += [
            labels | {"gene": k, "value": v} for k, v in summary["best"].items() if k in varied
        ]
        table = run.predictions
        table = table[table["site"] != TOTAL] if summary["settings"].get("total") else table
        error = (table["forecast"] - table["observed"]).abs()
        leads[group] = (table["time"] - table["origin"]).max()
        losses.setdefault(group, []).append(error.groupby(table["origin"]).mean())
    by_horizon = pd.DataFrame(results).astype(dict.fromkeys([*ERRORS, "spectral_radius"], float))
    by_run = by_horizon.groupby([*GROUP, "seed"], sort=False).mean(numeric_only=True)
    by_run.update(
        pd.DataFrame(pooled, columns=[*GROUP, "seed", *ERRORS])
        .set_index([*GROUP, "seed"])
        .astype(float)
    )
    return {
        "groups": _groups(by_run),
        "results": by_horizon,
        "tests": _tests(by_run, losses, leads),
        "curves": pd.concat(curves)[[*GROUP, "seed", "evaluation", "clock", "fitness"]],
        "genes": _gene_summary(pd.DataFrame(genes, columns=[*GROUP, "seed", "gene", "value"])),
    }


def _improvements(candidates: pd.DataFrame) -> pd.DataFrame:
    """The best fitness at each evaluation that improved it, and at the last."""
    best = candidates["fitness"].fillna(np.inf).cummin()
    curve = candidates[["evaluation"]].assign(clock=candidates["clock"].cummax(), fitness=best)
    changed = (best != best.shift()) | (best.index == best.index[-1])
    return curve[changed & np.isfinite(best)]


def _groups(by_run: pd.DataFrame) -> pd.DataFrame:
    runs = by_run.drop(columns="horizon").groupby(GROUP, sort=False)
    deviations = runs[["mae", "rmse", "mse", "nmse", "nrmse", "mape", *TOTALS]].std()
    table = runs.mean().join(deviations.add_suffix("_std"))
    table["sees_the_future"] = table["sees_the_future"] > 0
    # The weakest evidence among the seeds; a mean of p-values would mean nothing.
    table["reference_p_value"] = runs["reference_p_value"].max()
    table.insert(0, "runs", runs.size())
    return table.reset_index()


def _tests(
    by_run: pd.DataFrame, losses: dict[Group, list[pd.Series]], leads: dict[Group, pd.Timedelta]
) -> pd.DataFrame:
    """Every pair of groups on the same data. Holm's correction spans the whole comparison."""
    maes = {group: runs["mae"].to_numpy() for group, runs in by_run.groupby(GROUP, sort=False)}
    mean_loss = {group: pd.concat(each, axis=1).mean(axis=1) for group, each in losses.items()}
    rows = []
    for first, second in combinations(maes, 2):
        if first[0] == second[0]:
            between_runs = compare_groups(maes[first], maes[second])
            both = pd.concat([mean_loss[first], mean_loss[second]], axis=1, join="inner")
            horizon = overlapping_forecasts(max(leads[first], leads[second]), both.index)
            paired = both.to_numpy()
            rows.append(
                (
                    first[0],
                    " / ".join(first[1:]),
                    " / ".join(second[1:]),
                    maes[first].mean() - maes[second].mean(),
                    between_runs.test,
                    between_runs.p_value,
                    diebold_mariano(paired[:, 0], paired[:, 1], horizon).p_value,
                )
            )
    table = pd.DataFrame(rows, columns=TEST_COLUMNS)
    return table.assign(
        p_corrected=holm_corrected(table["p_value"]),
        dm_p_corrected=holm_corrected(table["dm_p_value"]),
    )


def _gene_summary(genes: pd.DataFrame) -> pd.DataFrame:
    """Each gene among the winners in which it is active."""
    rows = []
    for labels, winners in genes.groupby([*GROUP, "gene"], sort=False):
        values = winners["value"].tolist()
        if all(type(value) in (int, float) for value in values):
            text = f"{np.mean(values):.3g} ± {np.std(values, ddof=len(values) > 1):.2g}"
        else:
            counts = pd.Series(list(map(str, values))).value_counts()
            text = ", ".join(f"{value} {count}" for value, count in counts.items())
        rows.append((*labels, len(values), text))
    return pd.DataFrame(rows, columns=[*GROUP, "gene", "winners", "values"])

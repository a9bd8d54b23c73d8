"""A comparison's results in words and tables."""

from collections.abc import Sequence

from searchlab.support.wording import Summary, TextTable, number
from searchlab.wind.results.wording import against, p_value, percent, significance


def _spread(group: Summary, name: str, digits: int = 4) -> str:
    deviation = group[f"{name}_std"]
    return number(group[name], digits) + ("" if deviation is None else f" ± {number(deviation, 2)}")


def _labels(row: Summary) -> list[str]:
    marking = " (SEES THE FUTURE)" * bool(row.get("sees_the_future"))
    return [row["data"], row["model"] + marking, row["searcher"]]


def group_table(summary: Summary) -> TextTable:
    header = ["Data", "Model", "Searcher", "Runs", "Test MAE", "vs persistence", "vs Nielsen"]
    rows = [
        [
            *_labels(group),
            str(group["runs"]),
            _spread(group, "mae"),
            percent(group["gain_over_persistence"], "+"),
            percent(group["gain_over_nielsen"], "+"),
            _spread(group, "fitness"),
            f"{group['evaluations']:.0f}",
            f"{group['search_seconds']:.1f}",
        ]
        for group in summary["groups"]
    ]
    return [*header, "Fitness", "Evaluations", "Seconds"], rows


def thesis_table(summary: Summary) -> TextTable:
    """The measures that Gouveia (2018) gives over repeated runs."""
    measures = {name: name.upper() for name in ("mae", "mape", "mse", "nmse", "nrmse")}
    measures |= {"generations": "Generations", "spectral_radius": "Spectral radius"}
    rows = [
        [*_labels(group), label, _spread(group, name)]
        for group in summary["groups"]
        for name, label in measures.items()
    ]
    return ["Data", "Model", "Searcher", "Measure", "Mean ± deviation"], rows


def test_table(summary: Summary) -> TextTable:
    header = ["Data", "First", "Second", "MAE difference", "Test between runs", "p (Holm)"]
    rows = [
        [
            *(test[name] for name in ("data", "first", "second")),
            number(test["mae_difference"], 2),
            test["test"],
            p_value(test["p_corrected"]),
            p_value(test["dm_p_corrected"]),
        ]
        for test in summary["tests"]
    ]
    return [*header, "Diebold-Mariano p (Holm)"], rows


def gene_table(summary: Summary) -> TextTable:
    rows = [[*_labels(g), g["gene"], str(g["winners"]), g["values"]] for g in summary["genes"]]
    return ["Data", "Model", "Searcher", "Gene", "Active in", "Among the winners"], rows


def comparison_verdicts(summary: Summary) -> list[str]:
    return [
        _data_verdict(name, groups, summary["tests"])
        for name in summary["data"]
        if (groups := [group for group in summary["groups"] if group["data"] == name])
    ]


def _data_verdict(data: str, groups: Sequence[Summary], tests: Sequence[Summary]) -> str:
    # A model that sees the future is never named the best while an honest one is there.
    ranked = sorted(
        [g for g in groups if not g["sees_the_future"]] or groups, key=lambda g: g["mae"]
    )
    names = [f"{group['model']} / {group['searcher']}" for group in ranked]
    best = ranked[0]
    text = (
        f"On {data}, {names[0]} {'has the lowest mean test MAE and ' if ranked[1:] else ''}is "
        f"{against(best['gain_over_best_reference'])} the best reference; "
        f"{significance(best['reference_p_value'], 'Diebold-Mariano, weakest seed')}."
    )
    if best["gain_over_best_reference"] < 0 and "auto" not in {g["model"] for g in groups}:
        text += " Next, try the model auto."
    for test in tests:
        if test["data"] == data and {test["first"], test["second"]} == set(names[:2]):
            by_runs = test["p_corrected"] is not None
            p = test["p_corrected" if by_runs else "dm_p_corrected"]
            text += f" Against the runner-up, {names[1]}, "
            text += f"{significance(p, test['test'] if by_runs else 'Diebold-Mariano')}."
    return text

"""Which other sites say most about a site, and what they say."""

from collections.abc import Mapping, Sequence

import numpy as np

from searchlab.support.arrays import Floats
from searchlab.wind.evaluation.dataset import Dataset, delayed, futures
from searchlab.wind.evaluation.windows import last_known, trailing_mean

MOST_NEIGHBOURS = 16
USUAL_DAYS = 14
FADING_STEPS = 6
SHORTLIST = 48
"""Only the most correlated sites are tried, so that the choice stays cheap in a large fleet."""


def anomaly(observed: Floats, day: int) -> tuple[Floats, Floats]:
    """The difference from the mean at that time of day over the two weeks before, and its weight.

    While a site is silent, its last anomaly and the weight fade from one to zero together.
    """
    usual = delayed(trailing_mean(observed, USUAL_DAYS, day), day)
    value, age = last_known(observed - usual)
    weight = np.exp(-age / FADING_STEPS) * (age <= 8 * FADING_STEPS)
    return value * weight, weight


def seen_by_each(
    sites: Sequence[Dataset], neighbours: Sequence[Mapping[int, float]]
) -> list[Floats]:
    """Each site's neighbours' anomalies. A silent neighbour's is estimated from the site's own."""
    values, weights = np.stack([anomaly(site.observed, site.day) for site in sites], axis=2)
    return [
        values[:, list(near)] + (1 - weights[:, list(near)]) * np.outer(own, list(near.values()))
        for own, near in zip(values.T, neighbours, strict=True)
    ]


def rank_neighbours(sites: Sequence[Dataset]) -> list[dict[int, float]]:
    """For each site of a training part, the most useful others, best first, with the correlation.

    With weather they are the most correlated, whose forecasts describe the same air. Without it
    they are those that add most to a regression of the site's future on its own present.
    """
    if len(sites) == 1:
        return [{}]
    now = np.column_stack([anomaly(site.measured, site.day)[0] for site in sites])
    now /= np.linalg.norm(now, axis=0) + 1e-12
    gram, horizons = now.T @ now, sites[0].horizons
    horizons = horizons[:: -(-len(horizons) // 4)]
    rankings = []
    for own, site in enumerate(sites):
        closest = [k for k in np.argsort(-gram[own], kind="stable").tolist() if k != own]
        if not site.has_weather:
            tried = [own, *closest[:SHORTLIST]]
            products = now[:, tried].T @ np.nan_to_num(futures(now[:, own], horizons))
            closest = [tried[k] for k in _forward_selection(gram[np.ix_(tried, tried)], products)]
        # Rounded, so that the last digits of a threaded sum have no say in a result.
        rankings.append({k: round(float(gram[own, k]), 4) for k in closest[:MOST_NEIGHBOURS]})
    return rankings


def _forward_selection(gram: Floats, products: Floats) -> list[int]:
    """Columns in the order of what each adds to those before it, after the first."""
    gram, chosen = gram + 1e-3 * np.eye(len(gram)), [0]
    while len(chosen) < min(len(gram), MOST_NEIGHBOURS + 1):
        overlap = gram[:, chosen[-1]] / gram[chosen[-1], chosen[-1]]
        products = products - np.outer(overlap, products[chosen[-1]])
        gram = gram - np.outer(overlap, gram[chosen[-1]])
        gains = (products**2).sum(axis=1) / np.maximum(gram.diagonal(), 1e-9)
        gains[chosen] = -1
        chosen.append(int(gains.argmax()))
    return chosen[1:]

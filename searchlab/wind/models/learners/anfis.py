"""ANFIS: first-order Sugeno rules from subtractive clustering, with Jang's hybrid learning."""

import numpy as np

from searchlab.space import Choice, Params, Real
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.models.family import State
from searchlab.wind.models.learners.base import Learner
from searchlab.wind.models.parts.early_stopping import EarlyStopping, split_for_stopping
from searchlab.wind.models.parts.readout import fit_readout

CLUSTERED_POINTS = 600
CONSEQUENT_LAMBDA = 0.01


class AnfisLearner(Learner):
    parameters = {
        "radius": Real(0.3, 0.7),
        "most_rules": Choice((16,)),
        "hybrid_epochs": Choice((10,)),
    }

    def fit(self, params: Params, inputs: Floats, targets: Floats, rows: Mask) -> State:
        low, span = inputs[rows].min(axis=0), np.ptp(inputs[rows], axis=0)
        span[span == 0] = 1.0
        inputs = (inputs - low) / span
        learning, judging = split_for_stopping(rows)
        x, y = inputs[learning], targets[learning]

        def held_back_error(rules: State) -> float:
            return float(np.nansum((infer(rules, inputs[judging]) - targets[judging]) ** 2))

        outcome = np.where(np.isnan(y[:, 0]), np.nanmean(y), y[:, 0])
        points = np.column_stack([x, (outcome - outcome.min()) / (np.ptp(outcome) or 1.0)])
        stride = -(-len(points) // CLUSTERED_POINTS)
        centres = subtractive_clustering(points[::stride], params["radius"], params["most_rules"])
        centres = centres[:, :-1]
        rules = _with_consequents(centres, np.full(centres.shape, params["radius"] / 8**0.5), x, y)
        stopping = EarlyStopping(rules, held_back_error, params["hybrid_epochs"], patience=3)
        step, error = 0.02, np.nansum((infer(rules, x) - y) ** 2)
        while True:
            by_centre, by_width = premise_gradient(rules, x, y)
            scale = step / (np.sqrt((by_centre**2).sum() + (by_width**2).sum()) or 1.0)
            widths = np.maximum(rules["widths"] - scale * by_width, 0.01)
            rules = _with_consequents(rules["centres"] - scale * by_centre, widths, x, y)
            previous, error = error, np.nansum((infer(rules, x) - y) ** 2)
            step *= 1.2 if error < previous else 0.5
            if not stopping(rules):
                return stopping.best | {"low": low, "span": span}

    def predict(self, params: Params, state: State, inputs: Floats) -> Floats:
        return infer(state, (inputs - state["low"]) / state["span"])


def subtractive_clustering(points: Floats, radius: float, most: int) -> Floats:
    """Chiu's (1994) centres, with squash factor 1.25, accepting above 0.5, rejecting below 0.15."""
    norms = (points**2).sum(axis=1)
    squared = np.maximum(norms[:, None] + norms - 2 * points @ points.T, 0.0)
    potential = np.exp(-4 * squared / radius**2).sum(axis=1)
    highest = potential.max()
    centres: list[int] = []
    while len(centres) < most and (share := potential.max() / highest) >= 0.15:
        best = int(potential.argmax())
        if share > 0.5 or np.sqrt(squared[best, centres].min()) / radius + share >= 1:
            centres.append(best)
            potential -= potential[best] * np.exp(-4 * squared[best] / (1.25 * radius) ** 2)
        else:
            potential[best] = 0.0
    return points[centres]


def infer(rules: State, inputs: Floats) -> Floats:
    return _rule_inputs(_firing(rules, inputs), inputs) @ rules["consequents"]


def premise_gradient(rules: State, inputs: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Half the squared error's derivatives by the centres and by the widths."""
    firing = _firing(rules, inputs)
    design = _rule_inputs(firing, inputs)
    forecast = design @ rules["consequents"]
    errors = np.nan_to_num(forecast - targets)
    by_column = (rules["consequents"] @ errors.T) * design.T
    own = by_column.reshape(firing.shape[1], -1, len(inputs)).sum(axis=1).T
    by_log_firing = own - firing * (errors * forecast).sum(axis=1, keepdims=True)
    centres, widths = rules["centres"], rules["widths"]
    total, first = by_log_firing.sum(axis=0)[:, None], by_log_firing.T @ inputs
    second = by_log_firing.T @ inputs**2 - 2 * centres * first + centres**2 * total
    return (first - centres * total) / widths**2, second / widths**3


def _firing(rules: State, inputs: Floats) -> Floats:
    """Each rule's share: the product of its Gaussian memberships, normalised."""
    precision, centres = rules["widths"] ** -2.0, rules["centres"]
    distance = inputs**2 @ precision.T - 2 * inputs @ (centres * precision).T
    distance += (centres**2 * precision).sum(axis=1)
    # Measured from the nearest rule, so that far from all rules one still fires.
    strength = np.exp(-0.5 * np.minimum(distance - distance.min(axis=1, keepdims=True), 200.0))
    return strength / strength.sum(axis=1, keepdims=True)


def _rule_inputs(firing: Floats, inputs: Floats) -> Floats:
    """In Fortran order, which the readout takes without transposing."""
    affine = np.ascontiguousarray(np.vstack([inputs.T, np.ones(len(inputs))]))
    return (np.ascontiguousarray(firing.T)[:, None] * affine).reshape(-1, len(inputs)).T


def _with_consequents(centres: Floats, widths: Floats, inputs: Floats, targets: Floats) -> State:
    rules = {"centres": centres, "widths": widths}
    design = _rule_inputs(_firing(rules, inputs), inputs)
    every_row = np.ones(len(inputs), bool)
    return rules | {"consequents": fit_readout(design, targets, every_row, CONSEQUENT_LAMBDA)}

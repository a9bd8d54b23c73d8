"""From candidates to what a user's function is given, and to what tables show of that."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from searchlab.exceptions import InputError, unknown_name
from searchlab.optimizing.fingerprint import code_digest, data_digest, value_digests
from searchlab.space import Candidate, Choice, Parameter, Params, Space
from searchlab.space.constraints import Formula, is_on_parameters
from searchlab.space.distributions import as_distributed, is_scipys
from searchlab.space.values import stored
from searchlab.strategies.goal import Constraint
from searchlab.strategies.unseen import Unseen


class Configs:
    """Of a Space, or of a nested dict of Parameters or of other libraries' distributions."""

    def __init__(self, given: Any, constraints: Sequence[str | Callable[..., bool]] = ()) -> None:
        self._nested = None
        if isinstance(given, Mapping):
            given = _with_scipys_as_parameters(given)
            if all(isinstance(each, Parameter) for each in given.values()):
                given = Space(given)
        if isinstance(given, Mapping):
            from searchlab.tune.domains import TuneSpace

            self._nested = TuneSpace(given)
            given = self._nested.space
        _check(given)
        self.space: Space = given
        self._labels = self._nested.labels() if self._nested else {}
        self.shown_as = dict(given.parameters) | {n: Choice(own) for n, own in self._labels.items()}
        """The parameters with the values that users know; a nested space chooses by place."""
        self._constraints = [
            each if callable(each) else Formula(each, given)
            for each in constraints
            if callable(each) or is_on_parameters(each, given)
        ]
        self.constraints_record = list(map(_described, self._constraints))
        if self._constraints:
            self.space = replace(given, constraints=(*given.constraints, self._allows))
        if self.space.constraints and not Unseen(self.space).draw(np.random.default_rng(0)):
            raise InputError(
                "The constraints allow none of the space, or too little of it to be found by "
                "chance. Check them, or search a quantity from which the others follow."
            )

    @property
    def constants(self) -> dict[str, Any]:
        return stored(self._nested.constants(), {}) if self._nested else {}

    def drop_bounds_on(self, metrics: Mapping[str, Any], params: Params) -> None:
        """If a trial reports another quantity under a parameter's name, a plain bound on that name
        was meant for the metric."""
        names = [name for name in params if metrics.get(name, params[name]) != params[name]]
        self._constraints = [
            each
            for each in self._constraints
            if not (isinstance(each, Formula) and Constraint.is_bound_on(each.text, names))
        ]

    def config(self, candidate: Candidate) -> dict[str, Any]:
        if self._nested:
            return self._nested.config(candidate)
        return self.space.active(candidate.params)

    def genes(self, candidate: Candidate) -> dict[str, Any]:
        """Its active parameters, each choice as its place in the list."""
        parameters = self.space.parameters
        return {
            name: own.place_of(value) if isinstance(own := parameters[name], Choice) else value
            for name, value in self.space.active(candidate.params).items()
        }

    def own_config(self, genes: Params) -> dict[str, Any]:
        """The config for one trial, which may change it without touching another trial's."""
        parameters = self.space.parameters
        params = {
            name: own.options[gene] if isinstance(own := parameters[name], Choice) else gene
            for name, gene in genes.items()
        }
        config = self._nested.config(Candidate(params)) if self._nested else params
        return {name: _own_copy(value) for name, value in config.items()}

    def shown(self, candidate: Candidate) -> dict[str, Any]:
        """Its active parameters, in JSON's types."""
        return stored(self._labelled(self.space.active(candidate.params)), self.shown_as)

    def candidate(self, shown: Mapping[str, Any]) -> Candidate:
        """The inverse of `shown`. What this space cannot hold is left out."""
        params: dict[str, Any] = {}
        for name, value in shown.items():
            own = self.shown_as.get(name)
            if not isinstance(own, Choice):
                params |= {name: value} if own and isinstance(value, int | float) else {}
                continue
            texts = [stored({name: option}, self.shown_as)[name] for option in own.options]
            alike = [place for place, text in enumerate(texts) if text == value]
            # `True` equals `1`, so an option of the same type comes first.
            for place in sorted(alike, key=lambda k: type(texts[k]) is not type(value))[:1]:
                params[name] = place if name in self._labels else own.options[place]
        return Candidate(params)

    def filled(self, point: Mapping[str, Any], rest: Candidate) -> Candidate:
        """A user's point as a candidate. What it leaves out is taken from `rest`."""
        if self._nested:
            self._nested.check_names(point)
            self._nested.check_constants(point)
            return self._nested.candidate(point, rest)
        parameters, params = self.space.parameters, dict(point)
        for name, value in point.items():
            if name not in parameters:
                raise unknown_name("parameter in a starting point:", name, parameters)
            if not parameters[name].holds(value):
                raise InputError(
                    f"The starting point {name}={value!r} is not among its values, "
                    f"{parameters[name].describe()}."
                )
        for name, own in reversed(list(parameters.items())):
            for controller, values in own.when.items() if name in params else ():
                params.setdefault(controller, next(filter(parameters[controller].holds, values)))
        return self.space.nearest(Candidate({**rest.params, **params}))

    def _labelled(self, active: Params) -> dict[str, Any]:
        return {n: self._labels[n][v] if n in self._labels else v for n, v in active.items()}

    def _allows(self, active: Params) -> bool:
        values = self._labelled(active)
        config = self._nested.config(Candidate(active)) if self._nested else dict(active)
        try:
            return all(c(values if isinstance(c, Formula) else config) for c in self._constraints)
        except Exception as error:
            raise InputError(
                f"A constraint raised {type(error).__name__}: {error}, for the parameters {config}."
            ) from error


def _described(constraint: Callable[..., bool]) -> str:
    """A text that changes if the constraint does."""
    if isinstance(constraint, Formula):
        return constraint.text
    return f"function {data_digest((code_digest(constraint), value_digests(constraint)))}"


def _own_copy(value: Any) -> Any:
    try:
        return copy.deepcopy(value)
    except Exception:
        return value  # Such as a module or a connection, which is meant to be shared.


def _with_scipys_as_parameters(space: Mapping[str, Any]) -> dict[str, Any]:
    """A space with SciPy's distributions is scikit-learn's kind, in which a list is a choice."""
    if not any(map(is_scipys, space.values())):
        return dict(space)
    kinds: Any = (list, np.ndarray, range)
    lists = {name: Choice(own) for name, own in space.items() if isinstance(own, kinds)}
    return {n: as_distributed(own) if is_scipys(own) else own for n, own in space.items()} | lists


def _check(space: Any) -> None:
    if not isinstance(space, Space):
        raise InputError(
            "The space must be a searchlab Space, or a dict of Tune's domains or Optuna's "
            f"distributions, not a {type(space).__name__}."
        )
    if not space.parameters:
        raise InputError(
            "The space has nothing to search. A plain list is a constant; write a choice as "
            "Choice([...]), and a range as Real(low, high), both from searchlab.space."
        )
    for name, own in space.parameters.items():
        for controller, values in own.when.items():
            other = space.parameters[controller]
            if not any(map(other.holds, values)):
                raise InputError(
                    f"{name!r} would never be used: its `when` needs {controller} to be one of "
                    f"{list(values)}, and the values of {controller} are {other.describe()}."
                )
        if _contradicts_itself(name, space):
            raise InputError(f"{name!r} would never be used: its conditions exclude each other.")


def _contradicts_itself(name: str, space: Space) -> bool:
    """Whether its own conditions and its controllers' ask different values of one parameter."""
    wanted: dict[str, list[Any]] = {}
    waiting = [name]
    while waiting:
        for controller, values in space.parameters[waiting.pop()].when.items():
            wanted[controller] = [each for each in wanted.get(controller, values) if each in values]
            waiting.append(controller)
    return not all(wanted.values())

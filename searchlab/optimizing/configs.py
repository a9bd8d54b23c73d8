"""From candidates to what a user's function is given, and to what tables show of that."""

from collections.abc import Mapping
from typing import Any

from searchlab.exceptions import InputError
from searchlab.space import Candidate, Choice, Parameter, Space
from searchlab.space.values import stored


class Configs:
    """Of a Space, or of a nested dict of Tune's domains, Optuna's distributions or Parameters."""

    def __init__(self, given: Any) -> None:
        self._nested = None
        if isinstance(given, Mapping) and all(isinstance(v, Parameter) for v in given.values()):
            given = Space(dict(given))
        if isinstance(given, Mapping):
            from searchlab.tune.domains import TuneSpace

            self._nested = TuneSpace(given)
            given = self._nested.space
        if not isinstance(given, Space):
            raise InputError(
                "The space must be a searchlab Space, or a dict of Tune's domains or Optuna's "
                f"distributions, not a {type(given).__name__}."
            )
        if wrong := [n for n, each in given.parameters.items() if not isinstance(each, Parameter)]:
            raise InputError(
                f"{wrong[0]!r} in the Space must be a Real, Integer, Choice or Switch."
            )
        if not given.parameters:
            raise InputError(
                "The space has nothing to search. A plain list is a constant; write a choice as "
                "tune.choice([...]), and a range as tune.uniform(low, high)."
            )
        self.space = given
        labels = self._nested.labels() if self._nested else {}
        self.shown_as = dict(given.parameters) | {n: Choice(own) for n, own in labels.items()}
        """The parameters with the values that users know; a nested space chooses by place."""
        self._labels = labels

    @property
    def constants(self) -> dict[str, Any]:
        return stored(self._nested.constants(), {}) if self._nested else {}

    def config(self, candidate: Candidate) -> dict[str, Any]:
        return (
            self._nested.config(candidate) if self._nested else self.space.active(candidate.params)
        )

    def shown(self, candidate: Candidate) -> dict[str, Any]:
        """Its active parameters, in JSON's types."""
        active = self.space.active(candidate.params)
        values = {n: self._labels[n][v] if n in self._labels else v for n, v in active.items()}
        return stored(values, self.shown_as)

    def candidate(self, shown: Mapping[str, Any]) -> Candidate:
        """The inverse of `shown`. What this space cannot hold is left out."""
        params: dict[str, Any] = {}
        for name, value in shown.items():
            own = self.shown_as.get(name)
            if not isinstance(own, Choice):
                params |= {name: value} if own and isinstance(value, int | float) else {}
                continue
            for place, option in enumerate(own.options):
                if stored({name: option}, self.shown_as)[name] == value:
                    params.setdefault(name, place if name in self._labels else option)
        return Candidate(params)

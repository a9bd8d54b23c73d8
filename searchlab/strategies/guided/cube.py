"""A space as the unit cube, in which whole populations are bred and measured at once."""

import numpy as np

from searchlab.space import WEIGHT_SEED, Candidate, Choice, Space
from searchlab.support.arrays import Floats, Mask

MOST_LISTED_VALUES = 64
"""A parameter with more values than this is bred as if it were continuous."""


class Cube:
    """A genome has one gene, from 0 to 1, for each parameter that can vary."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.names = space.free()
        parameters = [space.parameters[name] for name in self.names]
        self.is_choice = np.array([isinstance(each, Choice) for each in parameters], bool)
        self._centres = {
            gene: np.array([each.to_unit(value) for value in values])
            for gene, each in enumerate(parameters)
            if (values := each.values(10_000 if self.is_choice[gene] else MOST_LISTED_VALUES))
        }
        self._conditions = [self._conditions_of(name) for name in self.names]
        # A seed's neighbours are no more alike than any other two seeds.
        measured = [gene for gene, name in enumerate(self.names) if name != WEIGHT_SEED]
        self._numbers = [gene for gene in measured if not self.is_choice[gene]]
        self._choices = [gene for gene in measured if self.is_choice[gene]]
        widths = [len(self._centres[gene]) for gene in self._choices]
        self.gene_of_feature = np.repeat(
            np.arange(len(measured)), [1] * len(self._numbers) + widths
        )
        """Features of one gene share one length in the surrogate."""

    def __len__(self) -> int:
        return len(self.names)

    def genome(self, candidate: Candidate) -> Floats:
        own = self.space.nearest(candidate).params
        return np.clip(
            [self.space.parameters[name].to_unit(own[name]) for name in self.names], 0, 1
        )

    def candidate(self, genome: Floats) -> Candidate:
        pairs = zip(self.names, self.snapped(genome[None])[0].tolist(), strict=True)
        return self.space.completed({n: self.space.parameters[n].from_unit(at) for n, at in pairs})

    def options(self, gene: int) -> Floats:
        """Where a discrete gene's values lie."""
        return self._centres[gene]

    def snapped(self, genomes: Floats) -> Floats:
        """Each discrete gene moved to the middle of its value's share of the range."""
        genomes = genomes.copy()
        for gene, centres in self._centres.items():
            genomes[:, gene] = centres[
                ((centres[1:] + centres[:-1]) / 2).searchsorted(genomes[:, gene])
            ]
        return genomes

    def features(self, genomes: Floats) -> Floats:
        """Numbers as they are and choices one-hot. An inactive gene is the same in all genomes."""
        genomes = self.snapped(genomes)
        active = self._active(genomes)
        columns = [np.where(active, genomes, 0.5)[:, self._numbers]]
        for gene in self._choices:
            is_chosen = (genomes[:, [gene]] == self._centres[gene]) & active[:, [gene]]
            columns.append(is_chosen / 2)
        return np.hstack(columns)

    def _active(self, genomes: Floats) -> Mask:
        active = np.ones(genomes.shape, bool)
        for gene, conditions in enumerate(self._conditions):
            for controller, places in conditions:
                is_met = (np.abs(genomes[:, [controller]] - places) < 1e-9).any(axis=1)
                active[:, gene] &= active[:, controller] & is_met
        return active

    def _conditions_of(self, name: str) -> list[tuple[int, Floats]]:
        """The genes that switch a parameter on, each with the places at which it does."""
        conditions = []
        for controller, values in self.space.parameters[name].when.items():
            if controller not in self.names:
                conditions += self._conditions_of(controller)
            elif (gene := self.names.index(controller)) in self._centres:
                own = self.space.parameters[controller]
                allowed = [own.to_unit(value) for value in values if own.allows_any([value])]
                conditions.append((gene, np.array(allowed)))
        return conditions

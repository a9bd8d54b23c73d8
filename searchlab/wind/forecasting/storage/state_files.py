"""A model's content as JSON, with its arrays and long texts set aside for files of their own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from searchlab.exceptions import InputError
from searchlab.space import Candidate, Parameter
from searchlab.space.values import stored
from searchlab.wind.forecasting.storage.fields import stored_fields
from searchlab.wind.models.parts.estimators import FittedEstimators

ARRAY, TEXT = "$array", "$text"
LONGEST_INLINE_TEXT = 2000


@dataclass
class Attachments:
    arrays: dict[str, Any] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    """By file name. LightGBM's trees are such texts."""
    parameters: Mapping[str, Parameter] = field(default_factory=dict)

    def packed(self, value: Any) -> Any:
        """Turns a value into JSON's types, with a reference in the place of each attachment."""
        if isinstance(value, FittedEstimators):
            value = value.stored()
        elif isinstance(value, Candidate):
            value = {"params": stored(value.params, self.parameters), "weights": value.weights}
        else:
            value = stored_fields(value) or value
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self.arrays[name := str(len(self.arrays))] = value
            return {ARRAY: name}
        if isinstance(value, str) and len(value) > LONGEST_INLINE_TEXT:
            self.texts[name := f"text-{len(self.texts)}.txt"] = value
            return {TEXT: name}
        if isinstance(value, dict):
            return {key: self.packed(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.packed(item) for item in value]
        if value is None or isinstance(value, str | int | float | np.generic):
            return value
        raise InputError(
            f"A model holds a {type(value).__name__}, which cannot be saved. What "
            "`fit` returns must be arrays, numbers, text, and lists and dictionaries of them."
        )

    def unpacked(self, value: Any) -> Any:
        if isinstance(value, dict):
            if value.keys() == {ARRAY}:
                return self.arrays[value[ARRAY]]
            if value.keys() == {TEXT}:
                return self.texts[value[TEXT]]
            return {key: self.unpacked(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.unpacked(item) for item in value]
        return value

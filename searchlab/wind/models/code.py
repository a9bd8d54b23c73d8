"""A fingerprint of how a family is evaluated, so that a resumed search mixes no other scores in."""

import hashlib
import inspect
import sys

from searchlab.support.user_code import code_of, is_users_own, source_of
from searchlab.wind.models.family import Searchable

EVALUATION_VERSION = 3
"""Raise it with any change to the models, encoding, folds or fitness that changes a score."""


def code_fingerprint(family: Searchable) -> str:
    """Of that version, and of the files that define a user's own family.

    A script or notebook also holds the call that resumes, so of those only the classes count.
    """
    parts = [str(EVALUATION_VERSION)]
    for module in map(sys.modules.get, sorted(family.source_modules())):
        parts += [source_of(module)] if module and is_users_own(module) else []
    for kind in type(family).__mro__:
        if kind.__module__ == "__main__":
            parts += map(code_of, filter(inspect.isfunction, vars(kind).values()))
    parts += [getattr(each, "settings", "") for each in getattr(family, "learners", {}).values()]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]

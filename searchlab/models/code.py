"""A fingerprint of a family's code, so that a search is not resumed with another."""

import hashlib
import inspect
import sys
from functools import cache
from pathlib import Path
from types import CodeType

from searchlab.models.family import Searchable


def code_fingerprint(family: Searchable) -> str:
    """Of searchlab's own models and of the files that define a user's family.

    A script or notebook also holds the call that resumes, so of those only the classes count.
    """
    digest = hashlib.sha256(_own_models())
    for name in sorted(family.source_modules()):
        path = getattr(sys.modules.get(name), "__file__", None) or ""
        if name.split(".")[0] not in ("searchlab", "__main__", "abc") and Path(path).is_file():
            digest.update(Path(path).read_bytes())
    for kind in type(family).__mro__:
        if kind.__module__ == "__main__":
            for method in filter(inspect.isfunction, vars(kind).values()):
                digest.update(_described(method.__code__).encode())
    for learner in getattr(family, "learners", {}).values():
        digest.update(getattr(learner, "settings", "").encode())
    return digest.hexdigest()[:16]


@cache
def _own_models() -> bytes:
    paths = sorted(Path(__file__).parent.rglob("*.py"))
    return b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in paths)


def _described(code: object) -> str:
    """What a function does, without the lines and addresses where it stands."""
    if isinstance(code, CodeType):
        return repr([code.co_code, code.co_names, *map(_described, code.co_consts)])
    return repr(sorted(map(repr, code)) if isinstance(code, frozenset) else code)

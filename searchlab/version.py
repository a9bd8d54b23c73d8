"""Which searchlab this is."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "0.3.0"


@cache
def build_id() -> str:
    """The version and a digest of the source, so that two edited checkouts differ as well."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:8]}"

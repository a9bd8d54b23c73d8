"""Following a store that was moved. MLflow keeps its artifacts' places as absolute addresses."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

ARTIFACTS = "mlflow-artifacts"
ADDRESSES = {
    "experiments": ["artifact_location"],
    "runs": ["artifact_uri"],
    "logged_models": ["artifact_location"],
    "model_versions": ["source", "storage_location"],
}


def relocate_artifacts(database: Path) -> None:
    """Points addresses in an artifacts folder that is gone to the one beside the database."""
    here = (database.parent / ARTIFACTS).as_uri()
    # A store without its tables yet, or one that cannot be written, is left to MLflow.
    with (
        suppress(sqlite3.OperationalError),
        closing(sqlite3.connect(database, timeout=30)) as store,
        store,
    ):
        for (old,) in store.execute(
            "SELECT DISTINCT artifact_location FROM experiments"
        ).fetchall():
            if old != here and _is_ours_and_gone(old or ""):
                for table, column in ((t, c) for t, columns in ADDRESSES.items() for c in columns):
                    store.execute(
                        f"UPDATE {table} SET {column} = :here || substr({column}, "
                        "length(:old) + 1) "
                        f"WHERE substr({column} || '/', 1, length(:old) + 1) = :old || '/'",
                        {"here": here, "old": old},
                    )


def _is_ours_and_gone(address: str) -> bool:
    folder = Path(url2pathname(urlparse(address).path))
    return address.startswith("file:") and folder.name == ARTIFACTS and not folder.exists()

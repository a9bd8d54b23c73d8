import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import searchlab
from searchlab.tracking.store import NO_OUTSIDE_CONTACT, Store
from searchlab.tune.runtime import ray_session
from tests.support import wind, with_gaps

os.environ.update(NO_OUTSIDE_CONTACT)
for name in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI"):
    os.environ.pop(name, None)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

SLOW_FILES = (
    # One process compiles the kernels for both, while the other runs a file that needs none.
    *("every_family", "genetic_search", "lifecycle", "on_ray", "damage", "search", "mlflow"),
    *("telling", "operate", "trial", "tracking", "cluster", "fault_matrix", "fleet_search"),
    *("known_faults", "racing", "schedule", "learning", "availability", "tutorial"),
    *("unusual_searches", "backtest", "nothing_to_score", "runs", "interface", "feeds"),
    *("thesis_scripts", "benchmarks", "portfolio_job", "new_sites", "market", "vendor"),
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The slow files start first, so that both processes end together. The others are `quick`."""
    places = {f"test_{name}": place for place, name in enumerate(SLOW_FILES)}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))
    for item in items:
        if item.path.stem not in places:
            item.add_marker("quick")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be limited.

    threadpool_limits(1)


@pytest.fixture(scope="session")
def local_ray():
    """One Ray for the whole run, since each start takes seconds."""
    with ray_session(workers=2):
        yield


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    return f"sqlite:///{tmp_path_factory.mktemp('store')}/mlflow.db"


@pytest.fixture(scope="session")
def client(store):
    return Store(store).open("searchlab")[0]


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """The options of a small real search, in a new folder, in this process and without MLflow."""
    sizes = {"model": "esn", "horizon": "1,6", "population": 12, "generations": 3, "report": False}
    sizes["workers"] = 0
    return lambda: sizes | {"out": tmp_path_factory.mktemp("run"), "tracking_uri": "none"}


@pytest.fixture(scope="session")
def search(small):
    return lambda data, **options: searchlab.search(data, **small() | options)


@pytest.fixture(scope="session")
def compare(small):
    return lambda data, **options: searchlab.compare(data, **small() | {"repeats": 1} | options)


@pytest.fixture(scope="session")
def frame():
    return with_gaps(wind(1200))


@pytest.fixture(scope="session")
def csv(frame, tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "site.csv"
    frame.to_csv(path)
    return path


@pytest.fixture(scope="session")
def finished(search, csv, store):
    return search(csv, report=True, covariates="temperature", tracking_uri=store)


@pytest.fixture(scope="session")
def compared(store, csv, tmp_path_factory):
    return searchlab.compare(
        csv,
        models="esn,persistence",
        searchers="ga,random",
        repeats=3,
        horizon="1,6",
        population=8,
        generations=2,
        params={"reservoir_size": "10:20"},
        out=tmp_path_factory.mktemp("comparison"),
        tracking_uri=store,
        workers=0,
    )


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("Chromium is not on PATH")
    loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    # Chromium's own toolbar and pop-ups are pages too, and take longer to load than ours.
    unused = "WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI,InitialWebUI"
    # This switch replaces Playwright's, which keeps MediaRouter from searching the local network.
    arguments = [loopback_only, f"--disable-features={unused},MediaRouter"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=Path(path), args=arguments)

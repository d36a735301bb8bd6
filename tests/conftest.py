import gc
import socket

import pytest
from hypothesis import settings

from mspllar import MSPLLAR
from mspllar.sources.examples import EXAMPLES
from tests.fred_server import OTHER_VARIABLES

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


def pytest_collection_finish():
    """The imported packages leave no garbage, and searching them for it takes a twelfth of the tests' time."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def closed_port():
    """A loopback address that this process holds and that accepts no connection."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture(autouse=True)
def no_real_fred(monkeypatch, tmp_path, closed_port):
    monkeypatch.setenv("MSPLLAR_FRED_URL", closed_port)
    monkeypatch.setenv("MSPLLAR_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("MSPLLAR_WORK_DIR", "off")
    for name in ("FRED_API_KEY", *OTHER_VARIABLES):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def defaults():
    return EXAMPLES["defaults"].load()["1985-01":"2017-09"]


@pytest.fixture(scope="session")
def two_regimes(defaults):
    return MSPLLAR(defaults).fit(seed=0)

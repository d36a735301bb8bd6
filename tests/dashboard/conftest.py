import logging
import os

import pytest
from streamlit.runtime.pages_manager import PagesManager
from streamlit.testing.v1 import app_test

from mspllar.memo import Memo
from mspllar.ui import shared
from tests.browser import chromium, chromium_path


@pytest.fixture(scope="module")
def browser():
    if not chromium_path():
        reason = "needs Chromium on the PATH, or its path in CHROMIUM"
        pytest.fail(reason) if os.environ.get("CI") == "true" else pytest.skip(reason)
    with chromium() as running:
        yield running


@pytest.fixture
def through_app_py(monkeypatch):
    """AppTest forgets st.navigation before each run, and would then run a script of pages/ without app.py."""
    monkeypatch.setattr(shared, "_ANALYSES", Memo())  # or a test would find another's verdict ready
    monkeypatch.setattr(PagesManager, "uses_pages_directory", False)
    monkeypatch.setattr(app_test, "PagesManager", type("Forgetful", (PagesManager,), {}))
    # Each new app would search every installed package for components, of which the pages use none.
    monkeypatch.setattr(app_test.BidiComponentManager, "discover_and_register_components", lambda *_, **__: None)


@pytest.fixture
def nothing_is_logged(caplog):
    """Streamlit logs its deprecations, and the pages log what they keep from the visitor."""
    loggers = [logging.getLogger(name) for name in logging.root.manager.loggerDict if name.startswith("streamlit")]
    for logger in loggers:
        logger.addHandler(caplog.handler)
    yield
    for logger in loggers:
        logger.removeHandler(caplog.handler)
    messages = [record.getMessage() for record in caplog.get_records("call") if record.levelno >= logging.WARNING]
    assert [message for message in messages if "ScriptRunContext" not in message] == []

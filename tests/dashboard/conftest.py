import os

import pytest

from tests.browser import chromium, chromium_path


@pytest.fixture(scope="module")
def browser():
    if not chromium_path():
        reason = "needs Chromium on the PATH, or its path in CHROMIUM"
        pytest.fail(reason) if os.environ.get("CI") == "true" else pytest.skip(reason)
    with chromium() as running:
        yield running

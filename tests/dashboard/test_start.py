"""The two ways to start the dashboard. MSPLLAR_INSTALLED names the command of a copy installed from a wheel."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.browser import Dashboard, Visitor
from tests.fred_server import FredServer

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def installed():
    if not os.environ.get("MSPLLAR_INSTALLED"):
        pytest.skip("needs MSPLLAR_INSTALLED; .ci/run sets it")
    return os.environ["MSPLLAR_INSTALLED"]


@contextmanager
def visit_to_a_fresh_server(browser, command, folder, link):
    with FredServer() as fred, Dashboard(fred.environment(folder), command, folder) as dashboard:
        user = Visitor(browser, dashboard.url).open(link)
        yield user
        assert f"URL: {dashboard.url}" in dashboard.log
        assert "usage statistics" not in dashboard.log
        assert "Network URL" not in dashboard.log
        user.context.close()


def test_the_readmes_command(browser, tmp_path):
    if Path(sys.prefix).resolve() != ROOT / ".venv":
        pytest.skip("would install into .venv; run by `python run.py test`")
    with visit_to_a_fresh_server(browser, [sys.executable, ROOT / "run.py"], tmp_path, "data") as user:
        assert user.lead.startswith("1,065 defaults")


def test_an_installed_copy_opens_the_dashboard(browser, installed, tmp_path):
    with visit_to_a_fresh_server(browser, [installed], tmp_path, "the_paper?regimes=1&covariates=none") as user:
        assert "1,450.05" in user.text
        assert "731.14" in user.go("Overview").text
        assert user.charts == 3


def test_an_installed_copy_fits_a_file(installed, tmp_path):
    command = [installed, "fit", ROOT / "tests/inputs/clean.csv", "--json", "--no-verdict", "--estimator", "ml"]
    printed = subprocess.check_output(command, cwd=tmp_path)
    assert json.loads(printed)["llf"] == pytest.approx(-716.463, abs=0.001)

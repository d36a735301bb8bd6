"""A server started as a host would, with visitors who come and go. All on loopback."""

import json
import re
import sys
import time
import tomllib
from pathlib import Path

import pytest

from mspllar import cli
from mspllar.locations import APP, PAGES, ROOT
from mspllar.ui import preload
from mspllar.ui.hosting import launch
from tests.browser import Dashboard
from tests.fred_server import FredServer
from tests.sockets import Caller, eventually

KEY = "0123456789abcdef0123456789abcdef"
# Streamlit's own command, in a process that reports what it holds.
WATCHED = """
import gc, json, os, pathlib, sys, threading, time
from streamlit.web import cli

def holdings():
    objects = gc.get_objects()
    inner = gc.get_referents(*objects)
    inner += gc.get_referents(*(each for each in inner if type(each) is dict))
    return {
        "studies": sum(each.name == "mspllar-study" for each in threading.enumerate()),
        "paused": any(type(each).__name__ == "Job" and not each._may_run.is_set() for each in objects),
        "sessions": sum(type(each).__name__ == "CovariateStore" for each in objects),
        "key": os.environ["KEY_BACKWARDS"] in {each[::-1] for each in inner if type(each) is str and len(each) == 32},
    }

def report():
    path = pathlib.Path(os.environ["REPORT"])
    while not time.sleep(0.5):
        if not path.exists():
            path.with_suffix(".draft").write_text(json.dumps(holdings()))
            path.with_suffix(".draft").replace(path)

threading.Thread(target=report, daemon=True).start()
cli.main(sys.argv[2:])
"""


def test_the_server_keeps_to_loopback_unless_it_is_given_a_host(monkeypatch):
    assert tomllib.loads((ROOT / ".streamlit/config.toml").read_text())["server"]["address"] == "127.0.0.1"
    asked = []
    monkeypatch.setattr(launch, "serve", asked.append)
    monkeypatch.delenv("STREAMLIT_SERVER_ADDRESS", raising=False)
    assert [cli.main(words) for words in ([], ["--host", "127.0.0.2"])] == [0, 0]
    assert asked == [[], ["--server.address=127.0.0.2"]]


def test_a_bad_limit_on_visitors_is_refused(monkeypatch, capsys):
    monkeypatch.setenv("MSPLLAR_MAX_VISITORS", "many")
    assert cli.main([]) == cli.main(["--max-visitors", "0"]) == 2
    assert "must be 1 or more, not 'many'" in capsys.readouterr().err


@pytest.mark.slow
def test_a_full_server_says_so_and_forgets_those_who_leave(tmp_path):
    def held():
        report.unlink(missing_ok=True)
        eventually(report.exists)
        return json.loads(report.read_text())

    report = tmp_path / "held.json"
    command = [sys.executable, "-c", WATCHED, "streamlit", "run", str(APP), "--server.disconnectedSessionTTL=14"]
    more = {"MSPLLAR_MAX_VISITORS": "2", "REPORT": str(report), "KEY_BACKWARDS": KEY[::-1]}
    with FredServer() as fred, Dashboard(fred.environment(tmp_path) | more, command, ROOT) as server:
        first, second, third = (Caller(server) for _ in range(3))
        first.ask("covariates").finish()
        first.ask("covariates", text=("FRED API key", KEY)).finish()
        lab = "simulation_lab?study=many&periods=5000&replications=10000"
        second.ask(lab).finish()
        second.ask(lab, press="Run the study").until("progress")
        third.ask("data").finish()
        assert "limit on visitors is 2" in third.text

        first.close()
        with Caller(server, first.session_id) as back:  # a connection lost for a moment loses nothing
            back.ask("covariates").finish()
            assert back.session_id == first.session_id
            assert held() == {"studies": 1, "paused": False, "sessions": 2, "key": True}
            second.close()
            eventually(lambda: held()["paused"])
            assert held()["sessions"] == 2  # so the study rests early, and not only with its session
            third.ask("data").until("plotly_chart")
            third.close()
            back.ask("covariates").finish()
        # Looking holds every object, so the server is given time to collect between looks.
        eventually(lambda: time.sleep(2) or held() == {"studies": 0, "paused": False, "sessions": 0, "key": False})
        assert "Traceback" not in server.log
        assert KEY not in server.log


def test_every_script_waits_for_the_packages_that_import_their_own_modules():
    for script in (APP, *PAGES.glob("*.py")):
        assert (
            re.search(r"^(?:from|import) (mspllar\S*)", script.read_text("utf-8"), re.MULTILINE)[1] == preload.__name__
        )
    facades = [path.parent for path in (ROOT / "mspllar/sources").glob("*/__init__.py") if "import" in path.read_text()]
    loaded = Path(preload.__file__).read_text()
    assert facades
    assert all(f"import mspllar.sources.{folder.name}" in loaded for folder in facades)

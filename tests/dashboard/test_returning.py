"""A visitor who reloads, loses the connection or comes back too late, in Chromium."""

import sys
import time
import tomllib
from types import SimpleNamespace

import pytest

from mspllar.locations import APP, ROOT
from mspllar.ui.hosting import cookie
from tests.analyses import weekly_file
from tests.apps import assert_readable, opened
from tests.browser import Dashboard, Visitor
from tests.fred_server import FredServer
from tests.sockets import Caller

KEY = "0123456789abcdef0123456789abcdef"
# Streamlit with some of its private names changed, as a later release might have them.
RENAMED = """
import importlib.machinery as machinery, re, sys
def get_code(loader, name, plain=machinery.SourceFileLoader.get_code):
    if not name.startswith("streamlit.runtime"):
        return plain(loader, name)
    names = r"(?<!client_state\\.)\\b(_state|is_history_navigation|is_active_session)\\b"
    return compile(re.sub(names, r"\\g<0>_anew", loader.get_source(name)), loader.path, "exec")
machinery.SourceFileLoader.get_code = get_code
from streamlit.web import cli
cli.main(sys.argv[2:])
"""


def reload(visitor):
    visitor.page.reload()
    return visitor.settle()


def chosen_series(visitor):
    return visitor.sidebar.get_by_role("combobox", name="Counts").input_value()


@pytest.mark.slow
def test_a_reload_loses_nothing_and_a_copied_address_gives_nothing(browser, tmp_path):
    with FredServer() as fred, Dashboard(fred.environment(tmp_path)) as server:
        visitor = Visitor(browser, server.url).open("data?v=2&regimes=1&estimator=ml")
        visitor.upload("secret.csv", weekly_file(["x"])).pick("Covariates", "X (your file)")
        visitor.go("Covariates").click("FRED connection").type("FRED API key", KEY)
        visitor.go("Compare").click("Shelf").click("Keep this fit").click("Backtest").click("Run the backtest")
        finding, address = visitor.lead, visitor.page.url
        assert (reload(visitor).lead, chosen_series(visitor)) == (finding, "secret.csv")

        stranger = Visitor(browser, address.rpartition("/")[0]).open(address.rpartition("/")[2])
        stranger.sidebar.get_by_role("combobox", name="Counts").click()
        assert "secret" not in stranger.page.content()
        stranger.page.keyboard.press("Escape")
        assert KEY not in stranger.go("Covariates").click("FRED connection").page.content()
        stranger.context.close()

        visitor.page.goto("about:blank")
        visitor.open("covariates").click("FRED connection")
        assert visitor.main.get_by_label("FRED API key", exact=True).input_value() == KEY
        assert "until you stop mspllar" in visitor.go("Data").text
        visitor.type("What your counts are called", "filings").upload("other.csv", weekly_file([]))
        assert "secret.csv is now" not in visitor.text
        assert "other.csv is now" not in visitor.pick("Counts", "secret.csv").text
        assert "with its 1 kept model" in visitor.click("Close this series").text
        reload(visitor).click("Undo", visitor.sidebar).click("was closed", visitor.page.get_by_test_id("stPopoverBody"))
        visitor.go("Export")
        assert "Backtest" in visitor.text
        assert b"filings" in visitor.download("Report")
        assert visitor.errors == []
        assert "Traceback" not in server.log
        assert visitor.context.cookies()[0]["value"][:32] not in address + server.log


@pytest.mark.slow
def test_a_shared_server_keeps_work_for_its_stated_time_and_then_says_that_it_is_gone(browser, tmp_path):
    command = [sys.executable, "-m", "mspllar", "--server.disconnectedSessionTTL=20"]
    with FredServer() as fred, Dashboard(fred.environment(tmp_path), command) as server:
        visitor = Visitor(browser, server.url).open("data").upload("mine.csv", weekly_file([]))
        assert "released 20 seconds after you leave" in reload(visitor).text
        assert chosen_series(visitor) == "mine.csv"
        visitor.page.goto("about:blank")
        time.sleep(23)
        assert "no longer here" in visitor.open("data").text
        assert chosen_series(visitor) == "US corporate defaults"
        assert "no longer here" not in reload(visitor).text


@pytest.mark.parametrize(
    ("address", "ip_address", "origin", "seconds", "kept_for"),
    [
        ("127.0.0.1", None, "http://localhost:8501", 1800, float("inf")),
        (None, None, "http://[::1]:8501", 1800, float("inf")),
        ("127.0.0.1", None, "https://class.example", 1800, 1800),  # through a proxy
        (None, "192.0.2.1", "http://localhost:8501", 1800, 1800),
        ("0.0.0.0", None, "http://localhost:8501", 1800, 1800),
        ("127.0.0.1", None, "http://localhost:8501", 90, 90),
    ],
)
def test_only_ones_own_computer_keeps_work_without_limit(address, ip_address, origin, seconds, kept_for, monkeypatch):
    options = {"server.address": address, "server.disconnectedSessionTTL": seconds}
    context = SimpleNamespace(ip_address=ip_address, headers={"Origin": origin})
    monkeypatch.setattr(cookie, "st", SimpleNamespace(get_option=options.get, context=context))
    assert cookie.kept_for() == kept_for
    bundled = tomllib.loads((ROOT / ".streamlit/config.toml").read_text())
    assert bundled["server"]["disconnectedSessionTTL"] == cookie.USUAL_SECONDS


@pytest.mark.slow
def test_the_pages_work_without_streamlits_private_names(tmp_path):
    command = [sys.executable, "-c", RENAMED, "streamlit", "run", str(APP)]
    with FredServer() as fred:
        environment = fred.environment(tmp_path) | {"MSPLLAR_MAX_VISITORS": "1"}
        with Dashboard(environment, command, ROOT) as server, Caller(server) as first, Caller(server) as second:
            for caller in (first, second):  # open tabs can no longer be counted, so nobody is turned away
                caller.ask("data").until("plotly_chart")
                caller.finish()
                caller.ask("how_it_works?lesson=2").until("plotly_chart")
            assert "Traceback" not in server.log


@pytest.mark.usefixtures("through_app_py", "nothing_is_logged")
def test_a_page_works_without_streamlits_context_of_a_run(monkeypatch):
    monkeypatch.setattr("mspllar.ui.streamlit_internals.import_module", lambda name: SimpleNamespace())
    assert_readable(opened(page="data"))


def test_a_visitor_who_comes_through_a_proxy_is_not_taken_for_the_owner(monkeypatch):
    options = {"server.address": "127.0.0.1", "server.disconnectedSessionTTL": 1800}
    context = SimpleNamespace(ip_address=None, headers={"Origin": "http://localhost", "X-Forwarded-For": "192.0.2.1"})
    monkeypatch.setattr(cookie, "st", SimpleNamespace(get_option=options.get, context=context))
    assert cookie.kept_for() == 1800

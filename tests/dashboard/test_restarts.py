"""Work on one's own computer outlasts the process. The uploads are SIMULATED."""

import errno
import json
import os
import shutil
import socket
import sys
from pathlib import Path

import pytest

from mspllar import DataWarning, InputError, load_analysis
from mspllar.analysis.plan import BacktestPlan
from mspllar.cli import main
from mspllar.exports.saved import Saved, to_json
from mspllar.locations import APP
from mspllar.ui import discarding, opening
from mspllar.ui import scenario_actions as scenarios
from mspllar.ui.keeping import VERSION
from mspllar.ui.upload import ScenarioFile
from tests.analyses import weekly_file
from tests.apps import opened
from tests.browser import Dashboard, Visitor
from tests.dashboard.test_keeping_work import (
    choose,
    counts_file,
    keep,
    macro_file,
    new_visitor,
    restarted,
    type_in,
    upload,
)
from tests.fred_server import FredServer

KEY = "0123456789abcdef0123456789abcdef"
SAMPLES = Path(__file__).with_name("kept")


def with_work(folder):
    visitor = restarted(folder)
    upload(visitor, "a.csv", counts_file(1))
    visitor.keep_work()
    return visitor


def with_everything(folder):
    """It made the sample of the latest version."""
    visitor = with_work(folder)
    upload(visitor, "macro.csv", macro_file(2), "covariates")
    choose(visitor, "file:x", "file:z")
    keep(visitor)
    type_in(visitor, 2.0)
    scenarios.receive(visitor, [ScenarioFile.read_as("s.csv", b"scenario;x\nStorm;1,500\n", {"decimal": ","})])
    visitor.change_losses(amount=5.0, rate=0.4)
    visitor.record.backtest = BacktestPlan("2003-01", 3)
    visitor.keep_study("Backtest", lambda _: [])
    visitor.keep_work()
    return visitor


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_every_version_of_kept_work_opens_whole(version, tmp_path):
    visitor = restarted(shutil.copytree(SAMPLES / f"version-{version}", tmp_path / "work"))
    plan = visitor.plan
    assert (visitor.work.upload.content, visitor.work.upload.options.count_column) == (counts_file(1), "count")
    assert visitor.settings.keys == plan.shelf[0].settings.keys == ("file:x", "file:z")
    assert (plan.edited.iloc[0, 0], plan.files.tables["Storm"].x.item()) == (2, 1.5)
    assert visitor.work.scenario_upload.files[0].options.decimal == ","
    assert (plan.losses.rate, plan.backtest) == (0.4, BacktestPlan("2003-01", 3))
    assert visitor.analysis().result.nobs == 48


def test_what_comes_back_saves_as_the_same_analysis(tmp_path):
    before, after = with_everything(tmp_path), restarted(tmp_path)
    for visitor in (before, after):
        visitor.change_plan(shelf=())
    assert to_json(Saved(after.inputs(), after.plan)) == to_json(Saved(before.inputs(), before.plan))


def test_it_is_private_holds_no_key_and_is_written_only_when_it_changes(tmp_path):
    visitor = with_work(folder := tmp_path / "work")
    (file,) = folder.iterdir()
    visitor.store.use_key(KEY)
    visitor.change(seed=0)
    visitor.keep_work()
    (file,) = folder.iterdir()
    assert KEY not in file.read_text()
    assert os.name == "nt" or (folder.stat().st_mode & 0o777, file.stat().st_mode & 0o777) == (0o700, 0o600)
    visitor.keep_work()
    restarted(folder).keep_work()
    assert list(folder.iterdir()) == [file]


def test_two_copies_that_change_one_series_both_keep_their_version(tmp_path):
    first = with_work(tmp_path)
    second = restarted(tmp_path)
    for seed, visitor in enumerate((first, second), 1):
        visitor.change(seed=seed)
        visitor.keep_work()
    discarding.close_series(first)
    first.undo(first.discard)
    first.keep_work()
    works = [each for each in restarted(tmp_path).workspace.works.values() if each.upload]
    assert ({each.name for each in works}, {each.settings.seed for each in works}) == ({"a.csv", "a.csv (2)"}, {1, 2})


def test_a_kill_between_writing_and_removing_leaves_one_version(tmp_path):
    visitor = with_work(tmp_path)
    (file,) = tmp_path.iterdir()
    old = file.read_bytes()
    visitor.change(seed=3)
    visitor.keep_work()
    file.write_bytes(old)
    assert [each.settings.seed for each in restarted(tmp_path).workspace.works.values() if each.upload] == [3]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda content: content[:-50], "damaged"),
        (lambda content: b"[]", "damaged"),
        (lambda content: content.replace(b'"seed":0', b'"seed":"x"'), "seed"),
        (lambda content: content.replace(b'"version":1', b'"version":99'), "newer mspllar"),
    ],
)
def test_a_damaged_file_is_reported_and_left_while_the_rest_opens(damage, cause, tmp_path):
    visitor = with_work(tmp_path)
    (file,) = tmp_path.iterdir()
    upload(visitor, "b.csv", counts_file(2))
    visitor.keep_work()
    file.write_bytes(damage(file.read_bytes()))
    again = restarted(tmp_path, [cause])
    again.keep_work()
    assert (again.work.name, file.exists()) == ("b.csv", True)


def test_a_full_disk_is_reported_and_spares_the_earlier_version(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    visitor = with_work(tmp_path)
    visitor.change(seed=5)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        visitor.keep_work()
    assert "No space left" in visitor.workspace.keeper.problem
    assert restarted(tmp_path).settings.seed == 0
    visitor.keep_work()
    assert (visitor.workspace.keeper.problem, restarted(tmp_path).settings.seed) == ("", 5)


def test_deleting_spares_other_files_and_what_is_open(tmp_path):
    visitor = with_work(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    visitor.workspace.keeper.delete_all()
    visitor.keep_work()
    assert ([each.name for each in tmp_path.iterdir()], visitor.work.name) == (["notes.txt"], "a.csv")


def test_a_saved_analysis_remembers_a_covariate_whose_download_failed(tmp_path):
    visitor = new_visitor(covariates="UNRATE~level~2", window="2000-01~2005-12")
    visitor.store.load(visitor.settings.keys, refresh=False)
    content = to_json(Saved(visitor.inputs(), visitor.plan, visitor.analysis().result))
    with pytest.warns(DataWarning, match="lacks UNRATE"):
        load_analysis(content)
    opening.reopen(other := new_visitor(), "saved.json", content)
    assert other.settings.covariates == visitor.settings.covariates
    (saved := tmp_path / "saved.json").write_bytes(content)
    with FredServer() as fred, fred.in_use(tmp_path):
        assert main(["fit", str(saved), "--update", "--no-verdict", "--save", str(saved)]) == 0
    assert "UNRATE[1]" in load_analysis(saved).result.params


@pytest.mark.usefixtures("through_app_py")
def test_a_refused_model_can_be_saved_and_mended(tmp_path):
    app = opened("v=3&regimes=5&window=2000-01~2000-12&estimator=ml", "export")
    assert app.error
    assert [each.label for each in app.get("download_button")] == ["Saved analysis"]
    visitor = app.session_state["mspllar_session"]
    (saved := tmp_path / "saved.json").write_bytes(to_json(Saved(visitor.inputs(), visitor.plan)))
    opening.reopen(other := new_visitor(), "saved.json", saved.read_bytes())
    assert other.settings == visitor.settings
    with pytest.raises(InputError, match="parameters"):
        load_analysis(saved)
    assert main(["fit", str(saved), "--window", "2000-01", "2005-12", "--regimes", "1", "--no-verdict"]) == 0


def test_a_rerun_reads_a_scenario_file_as_before(tmp_path, capsys):
    counts, paths, saved = (tmp_path / name for name in ("a.csv", "s.csv", "saved.json"))
    counts.write_bytes(counts_file(1))
    paths.write_text("scenario;x\nStorm;1,500\nStorm;2,500\n")
    first = ["--count-column", "count", "--covariate", "x", "--regimes", "1", "--scenario-option", "decimal=,"]
    assert main(["forecast", str(counts), "--scenarios", str(paths), "--save", str(saved), *first]) == 0
    paths.write_text("scenario;x\nStorm;1,250\nStorm;2,500\n")
    assert main(["forecast", str(saved), "--scenarios", str(paths), "--save", str(saved)]) == 0
    assert json.loads(saved.read_text())["plan"]["files"]["tables"]["Storm"][0]["values"] == [1.25, 2.5]


@pytest.mark.slow
def test_after_the_server_is_killed_the_same_numbers_are_back(browser, tmp_path):
    folder = tmp_path / "work"
    with FredServer() as fred:
        environment = fred.environment(tmp_path) | {"MSPLLAR_WORK_DIR": str(folder)}
        with Dashboard(environment) as server:
            visitor = Visitor(browser, server.url).open("data?v=2&regimes=1&estimator=ml")
            visitor.upload("mine.csv", weekly_file(["x"])).pick("Covariates", "X (your file)")
            assert str(folder) in visitor.text
            assert "A link cannot carry your own files" in visitor.sidebar.inner_text()
            finding = visitor.go("Forecast").type("Weeks ahead", "7").lead
        with Dashboard(environment) as server:
            visitor = Visitor(browser, server.url).open("forecast")
            assert visitor.lead == finding
            assert "mine.csv" not in Visitor(browser, server.url).open("data").text
            assert "Read a total of" in visitor.go("Data").text
            visitor.click("Delete the kept work")
            assert (list(folder.iterdir()), visitor.errors) == ([], [])
        with Dashboard(environment, [sys.executable, "-m", "mspllar", "--server.disconnectedSessionTTL=60"]) as shared:
            assert (
                "mine.csv is now" in Visitor(browser, shared.url).open("data").upload("mine.csv", weekly_file([])).text
            )
            assert list(folder.iterdir()) == []


@pytest.mark.parametrize(
    ("asked", "address"), [({}, "127.0.0.1"), ({"STREAMLIT_SERVER_ADDRESS": "127.0.0.2"}, "127.0.0.2")]
)
@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
def test_streamlit_s_own_command_answers_only_this_computer_unless_asked(asked, address, tmp_path):
    command = [sys.executable, "-m", "streamlit", "run", str(APP)]
    with (
        FredServer() as fred,
        Dashboard(fred.environment(tmp_path) | asked, command, tmp_path, address) as server,
        socket.socket() as probe,
    ):
        assert probe.connect_ex(("127.0.0.3", server.port)) != 0

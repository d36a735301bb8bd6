"""How visitors share one server: turns, background work, and what is kept for everyone."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
import streamlit as st

from mspllar import StoppedError
from mspllar.analysis.computing import assembly
from mspllar.studies import Runner
from mspllar.ui import session
from mspllar.ui.sharing import shared, turns, workers
from mspllar.ui.sharing.turns import Turns
from mspllar.ui.sharing.workers import JobExecutor, Workers
from tests.apps import opened
from tests.sockets import eventually


def test_every_chart_comes_before_the_rest_of_any_page_and_before_background_work():
    queue, order = Turns(lease=60), []

    def page(name):
        with queue.taken():
            order.append(f"chart {name}")
            queue.chart_shown()
            order.append(f"rest {name}")

    with ThreadPoolExecutor(3) as pool:
        with queue.taken():
            task = JobExecutor(Workers(1, queue)).submit(order.append, "study")
            for number in range(3):
                pool.submit(page, number)
                eventually(lambda number=number: queue.waiting > number)
        task.result()
    assert order[:3] == ["chart 0", "chart 1", "chart 2"]
    assert [each for each in order[3:] if each != "study"] == ["rest 0", "rest 1", "rest 2"]


@pytest.mark.parametrize("lease", [0.02, 600], ids=["a slow page", "a page that waits"])
def test_nobody_is_held_up_by(lease):
    queue = Turns(lease)
    with ThreadPoolExecutor(1) as pool, queue.taken():
        if lease > 1:
            with queue.aside():
                assert pool.submit(lambda: queue.take(True) or queue.give_up()).result(30) is None
        else:
            assert pool.submit(queue.take, True).result(30) is None


def test_background_work_is_not_put_off_for_ever(monkeypatch):
    monkeypatch.setattr(turns, "HEAD_START", 0.05)
    queue = Turns(lease=0.02)
    with queue.taken():
        queue._expiry = float("inf")
        assert JobExecutor(Workers(1, queue)).submit(abs, -1).result(30) == 1


def test_draws_go_first_then_short_jobs_in_order_then_long_ones():
    pool, order, begun, go = Workers(1, Turns()), [], threading.Event(), threading.Event()
    clients = {
        name: JobExecutor(pool, name == "draws", name == "study")
        for name in ("study", "long", "first", "second", "draws", "stopped")
    }
    clients["long"].used = workers.FAIR_SHARE
    JobExecutor(pool).submit(lambda: begun.set() or go.wait())
    assert begun.wait(30)
    asked = ("stopped", "study", "long", "second", "first", "draws", "second", "first")
    tasks = [clients[name].submit(order.append, name) for name in asked]
    clients["stopped"].stop()
    go.set()
    tasks[2].result(30)
    assert order == ["draws", "first", "first", "second", "second", "study", "long"]


def test_a_stopped_study_keeps_what_it_has_finished():
    executor = JobExecutor(Workers(1, Turns()))
    runner = Runner(executor=executor, stop=executor.stopped)
    assert runner.until_stopped(lambda item: executor.stop() or item, range(50)) == [0]
    with pytest.raises(StoppedError):
        runner.until_stopped(abs, range(50))


def test_only_an_analysis_of_our_own_data_is_shared():
    def inputs():
        visitor = session.Session({"v": "2", "regimes": "1"})
        visitor.store.load(visitor.settings.keys, refresh=False)
        return visitor.inputs()

    ours = shared.analysis_of(inputs())
    assert shared.analysis_of(inputs()) is ours
    doubled = {key: replace(each, values=2 * each.values) for key, each in inputs().covariates.items()}
    theirs = shared.analysis_of(replace(inputs(), covariates=doubled))
    assert theirs.result.params["CREDIT_SPREAD[1]"] == pytest.approx(ours.result.params["CREDIT_SPREAD[1]"] / 2, 1e-3)
    assert shared.analysis_of(replace(inputs(), series=replace(inputs().series))) is not ours


@pytest.mark.usefixtures("through_app_py")
def test_work_for_settings_that_were_left_is_dropped(monkeypatch):
    def endless(analysis, runner):
        runner.map(time.sleep, [0.01] * 6000)

    monkeypatch.setattr(assembly.Analysis, "weigh", endless)
    monkeypatch.setattr("mspllar.ui.widgets.jobs._follow", lambda *_: st.stop())  # as if interrupted
    app = opened("v=2&covariates=none")
    jobs = app.session_state["mspllar_session"].jobs
    (job,) = jobs.values()
    app.segmented_control("setting k_regimes").set_value(1).run()
    app.switch_page("pages/data.py").run()
    assert not job.stopped  # the verdict does not depend on the regimes, and carries on behind other pages
    app.pills("usual window").set_value("Full span").run()
    assert isinstance(job.future.exception(30), StoppedError)
    assert jobs == {}

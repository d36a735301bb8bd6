"""How visitors share one server: turns, background work, and what is kept for everyone."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import pytest
import streamlit as st

from mspllar import MSPLLAR, StoppedError, studies
from mspllar.analysis import fitted as assembly
from mspllar.memo import Memo
from mspllar.sources.examples import EXAMPLES
from mspllar.studies import Runner
from mspllar.ui import session, shared, turns, workers
from mspllar.ui.turns import Turns
from mspllar.ui.workers import Job, Workers
from mspllar.ui.workspace import Workspace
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
            task = Job(Workers(1, queue, Memo())).submit(order.append, "study")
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
        assert Job(Workers(1, queue, Memo())).submit(abs, -1).result(30) == 1


def test_draws_go_first_then_short_jobs_in_order_then_long_ones():
    pool, order, begun, go = Workers(1, Turns(), Memo()), [], threading.Event(), threading.Event()
    jobs = {
        name: Job(pool, name == "draws", name == "study")
        for name in ("study", "long", "first", "second", "draws", "stopped")
    }
    jobs["long"].used = workers.FAIR_SHARE
    jobs["first"].began -= 1e-6  # a coarse clock can give two the same time
    jobs["second"].began = jobs["first"].began + 5e-7
    Job(pool).submit(lambda: begun.set() or go.wait())
    assert begun.wait(30)
    asked = ("stopped", "study", "long", "second", "first", "draws", "second", "first")
    tasks = [jobs[name].submit(order.append, name) for name in asked]
    jobs["stopped"].stop()
    go.set()
    tasks[2].result(30)
    assert order == ["draws", "first", "first", "second", "second", "study", "long"]


def test_a_stopped_study_keeps_what_it_has_finished():
    job = Job(Workers(1, Turns(), Memo()))
    runner = Runner(executor=job, stop=job.stopped)
    assert runner.until_stopped(lambda item: job.stop() or item, range(50)) == [0]
    with pytest.raises(StoppedError):
        runner.until_stopped(abs, range(50))


def test_a_task_waits_neither_for_a_value_that_needs_the_pool_nor_for_further_tasks():
    pool, claimed, begun = Workers(1, Turns(), Memo()), threading.Event(), threading.Event()

    def through_the_pool(runner):
        return runner.memo.get("draws", lambda: claimed.set() or (begun.wait(30) and runner.map(abs, [-1, -2])))

    def inside_the_pool(runner):
        return runner.map(lambda _: begun.set() or through_the_pool(runner), [0])[0]

    holder = Job(pool).start(through_the_pool)
    assert claimed.wait(30)
    assert Job(pool).start(inside_the_pool).outcome.result(30) == holder.outcome.result(30) == [1, 2]


def test_a_paused_study_holds_nobody_up_and_goes_on_where_it_was():
    pool, done = Workers(1, Turns(), Memo()), []

    def study(name, runner):
        def task(item):
            done.append((name, item))
            if done == [("paused", 0)]:
                paused.pause()
            return item

        return runner.memo.get("study", lambda: runner.map(task, range(200)))

    paused = Job(pool, long=True)
    paused.start(partial(study, "paused"))
    eventually(lambda: done)
    assert Job(pool).start(partial(study, "other")).outcome.result(30) == list(range(200))
    assert not paused.outcome.done()
    paused.resume()
    assert paused.outcome.result(30) == list(range(200))
    assert [item for name, item in done if name == "paused"] == list(range(200))


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 2])
def test_real_studies_that_need_the_same_fits_all_finish_with_their_own_numbers(threads):
    """One visitor compares two Bayesian fits while others make their draws, weigh them and compare regimes."""
    counts = EXAMPLES["defaults"].load()["2005":"2010"]
    models = {str(k): MSPLLAR(counts, k_regimes=k) for k in (1, 2)}

    def draws(model, runner):
        return replace(runner.estimator(0), kind="bayes").fit(model).sample(runner.map).log_evidence

    visits = [
        lambda runner: studies.compare_models(models, estimator="bayes", runner=runner).table.log_evidence.tolist(),
        *(partial(draws, model) for model in models.values()),
        lambda runner: studies.weigh_evidence(models["1"], runner=runner).contagion,
        lambda runner: studies.compare_regimes(models["1"], 2, runner=runner).table.llf.tolist(),
        lambda runner: studies.backtest(models["2"], "2010-01", estimator="bayes", runner=runner).table.to_csv(),
    ]
    alone = [visit(runner=Runner()) for visit in visits]
    for order in (1, -1):
        pool = Workers(threads, Turns(), Memo())
        jobs = [Job(pool, urgent=isinstance(visit, partial)).start(visit) for visit in 2 * visits[::order]]
        assert [job.outcome.result(300) for job in jobs] == 2 * alone[::order]


def test_only_an_analysis_of_our_own_data_is_shared():
    def inputs():
        visitor = session.Session.from_link({"v": "2", "regimes": "1"}, Workspace())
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
    def endless(analysis, runner, other_priors):
        runner.map(time.sleep, [0.01] * 6000)

    monkeypatch.setattr(assembly.Analysis, "weigh", endless)
    monkeypatch.setattr("mspllar.ui.widgets.jobs._follow", lambda *_: st.stop())  # as if interrupted
    app = opened("v=2&covariates=none&estimator=ml")
    jobs = app.session_state["mspllar_session"].jobs
    (job,) = jobs.values()
    app.segmented_control("setting k_regimes").set_value(1).run()
    app.switch_page("pages/data.py").run()
    assert not job.stopped.is_set()  # the verdict does not depend on the regimes, and carries on behind other pages
    app.pills("usual window").set_value("Full span").run()
    assert isinstance(job.outcome.exception(30), StoppedError)
    assert jobs == {}

"""An address opens what its sender saw."""

import random
import threading
from dataclasses import replace
from urllib.parse import parse_qsl, urlencode

import pandas as pd
import pytest

from mspllar.analysis.plan import EDITED, HELD, MEAN, REPLAY, BacktestPlan
from mspllar.analysis.validation import run_backtest
from mspllar.exports.saved import Saved, to_json
from mspllar.memo import Memo
from mspllar.sources.scenarios import read_scenarios
from mspllar.ui import address, discarding, opening
from mspllar.ui import scenario_actions as scenarios
from mspllar.ui.turns import Turns
from mspllar.ui.workers import Job, Workers
from mspllar.ui.workspace import Workspace
from tests.apps import lead, opened, press, visit
from tests.browser import Dashboard, Visitor
from tests.dashboard.test_keeping_work import STORM, choose, keep
from tests.fred_server import FredServer
from tests.shared_files import shared_file


def through_its_address(visitor, page=""):
    query = dict(parse_qsl(urlencode(address.query_of(visitor, page)), keep_blank_values=True))
    return address.opened(query, Workspace())


def loaded(visitor):
    visitor.store.load(visitor.settings.keys, refresh=False)
    return visitor


def as_saved(visitor):
    plan = loaded(visitor).plan
    return to_json(
        Saved(visitor.inputs(), replace(plan, edited=None))
    ), plan.edited is not None and plan.edited.to_csv()


def use_a_control(visitor, pick):
    def open_a_part():
        if parts := visitor.series.breakdown:
            opening.open_part(visitor, pick(list(parts.counts)))

    def run_a_backtest():
        visitor.record.backtest = BacktestPlan("2005-01", pick([1, 12]), pick(["known", "actual"]))
        visitor.record.rolling_width = pick([None, 60])

    def type_a_scenario():
        months = pd.period_range("2011-01", periods=3, freq="M")
        visitor.type_scenario(pd.DataFrame(dict.fromkeys(visitor.settings.keys, pick([0.1, 2.0])), months))

    controls = [
        lambda: visitor.switch_data(pick(["defaults", "bank_failures", "defaults/Manufacturing"])),
        open_a_part,
        lambda: visitor.change(window=(pick(["1990-01", "1995-06"]), pick(["2010-12", "2015-01"]))),
        lambda: visitor.change(k_regimes=pick([1, 2, 3]), family=pick(["poisson", "negbin"])),
        lambda: visitor.change(harmonics=pick([0, 2]), average=pick([True, False]), trend=pick([None, True, False])),
        lambda: visitor.change(frailty=pick(["none", "ar1"]), exceptional=pick([(), ("2001-09~2001-12",)])),
        lambda: choose(visitor, *pick([(), ("TBILL",), ("CREDIT_SPREAD", "CORE_CPI")])),
        lambda: visitor.change_plan(steps=pick([None, 3, 24]), threshold=pick([None, 0, 50])),
        lambda: visitor.change_plan(scenarios=pick([(HELD,), (MEAN, EDITED), (REPLAY,)]), replay_from="2001-01"),
        lambda: visitor.change_plan(probabilities={HELD: 0.25, REPLAY: pick([0.75, 0.1])}),
        lambda: visitor.change_losses(sizes=pick(["single", "lognormal"]), amount=pick([None, 5.0]), median=2.5),
        lambda: visitor.change_losses(rate=pick([None, 0.4]), rates={HELD: 0.3}, capital_level=pick([0.99, 0.999])),
        lambda: visitor.change_losses(weights={"Manufacturing": 0.5}, own_amounts={"Communications": 7.0}),
        lambda: visitor.attempt(keep, visitor),
        lambda: discarding.reset_settings(visitor),
        run_a_backtest,
        type_a_scenario,
    ]
    pick(controls)()
    loaded(visitor)


@pytest.mark.parametrize("seed", range(6))
def test_after_any_controls_on_public_data_the_address_opens_the_same_analysis(seed):
    pick = random.Random(seed).choice
    visitor = loaded(address.opened({}, Workspace()))
    for _ in range(15):
        use_a_control(visitor, pick)
        other = through_its_address(visitor)
        assert (other.notices, address.left_out(visitor)) == ([], "")
        assert as_saved(other) == as_saved(visitor)


@pytest.mark.parametrize("text", ["x", "[[", "-1", '{"a":null}', "[" * 5000, "1e999", '"x"'])
def test_a_bad_value_is_ignored_with_a_note(text):
    for parameter in ("horizon", "edited", "probabilities", "backtest", "loss_rate", "weights", "kept", "amounts"):
        visitor = address.opened({"v": "3", "threshold": "7", parameter: text}, Workspace())
        assert (len(visitor.notices), visitor.plan.threshold) == (1, 7)


def test_a_link_that_replaces_the_visitor_s_choices_can_be_undone():
    first = address.opened({"horizon": "5", "loss_rate": "0.4"}, Workspace())
    second = address.opened({"horizon": "9"}, first.workspace)
    assert (second.plan.steps, second.plan.losses.rate) == (9, 0.4)
    second.undo(second.discard)
    assert second.plan.steps == 5


def test_what_a_link_cannot_carry_is_said():
    visitor = address.opened({}, Workspace())
    scenarios.add(visitor, STORM)
    assert "cannot carry your own files" in address.left_out(visitor)


def test_a_part_opens_with_the_total_s_present_window_and_covariates():
    visitor = address.opened({}, Workspace())
    opening.open_part(visitor, "Manufacturing")
    visitor.switch_data("defaults")
    visitor.change(window=("1990-01", "2010-12"))
    choose(visitor, "TBILL")
    opening.open_part(visitor, "Manufacturing")
    assert (visitor.settings.window, visitor.settings.keys) == (("1990-01", "2010-12"), ("TBILL",))
    assert address.analysis_query(visitor)["data"] == "defaults/Manufacturing"


@pytest.mark.usefixtures("through_app_py", "nothing_is_logged")
def test_the_view_on_compare_is_in_the_link_and_the_shelf_opens_whatever_it_was():
    app = opened("v=2&regimes=1&estimator=ml&view=rolling", "compare")
    assert lead(app).startswith("Does contagion come and go?")
    press(press(visit(app, "overview"), "Keep this fit"), "See the shelf")
    assert lead(app).startswith("This fit is on the shelf")
    assert "shelf" in app.query_params["view"]


def test_the_backtest_scores_the_kept_models_too():
    visitor = loaded(address.opened({"v": "2", "regimes": "1", "estimator": "ml"}, Workspace()))
    chosen = BacktestPlan("2014-01", 12)
    alone = run_backtest(visitor.analysis(), visitor.plan, chosen)
    keep(visitor)
    visitor.change(window=("1990-01", "2017-09"), family="negbin")
    choose(visitor)
    both = run_backtest(visitor.analysis(), visitor.plan, chosen)
    assert both.table.log_score["Model 1"] == pytest.approx(alone.table.log_score[alone.tested])
    assert both.total_table.rps["Model 1"] == pytest.approx(alone.total_table.rps[alone.tested])


def test_a_paused_study_begins_none_of_its_queued_tasks():
    pool = Workers(1, Turns(), Memo())
    begun = []
    is_paused = threading.Event()
    job = Job(pool, long=True)

    def task(item):
        begun.append(item)
        job.pause()
        is_paused.set()

    futures = [job.submit(is_paused.wait, 0.05), *(job.submit(task, item) for item in range(3))]
    assert is_paused.wait(30)
    assert Job(pool).submit(list, begun).result(30) == [0]
    job.stop()
    assert futures[-1].cancelled()


def test_the_note_on_joined_files_names_no_other_scenario():
    final = [
        shared_file(f"official/scenarios/2026_Final_Supervisory_Severely_Adverse_{each}.csv")
        for each in ("Domestic", "International")
    ]
    proposed = read_scenarios(shared_file("official/2026_Proposed_Supervisory_Severely_Adverse_Domestic.csv"))
    (note,) = [each for each in (proposed | read_scenarios(*final)).notes if "joined" in each]
    assert note == f"{final[0].name} and {final[1].name} were joined."


_CONTRAST = """button => {
    const parts = colour => [...colour.match(/[\\d.]+/g).map(Number), 1];
    const over = (top, under) => under.slice(0, 3).map((value, k) => top[3] * top[k] + (1 - top[3]) * value);
    const light = colour => colour.slice(0, 3).map(value => ((value / 255 + 0.055) / 1.055) ** 2.4)
        .reduce((sum, value, k) => sum + value * [0.2126, 0.7152, 0.0722][k], 0.05);
    const page = parts(getComputedStyle(button.closest('[data-testid=stSidebar]')).backgroundColor);
    const behind = light(over(parts(getComputedStyle(button).backgroundColor), page));
    const text = light(parts(getComputedStyle(button.querySelector('p')).color));
    return Math.max(text / behind, behind / text);
}"""


@pytest.mark.slow
def test_the_pages_suit_a_projector_a_phone_and_the_dark(browser, tmp_path):
    with FredServer() as fred, Dashboard(fred.environment(tmp_path)) as server:
        for dark in (False, True):
            visitor = Visitor(browser, server.url, dark=dark).open("data")
            assert visitor.sidebar.get_by_role("radio", checked=True, name="2").evaluate(_CONTRAST) >= 4.5
        visitor.open("how_it_works?lesson=2").main.evaluate("main => main.scrollTo(0, 5000)")
        assert 0 < visitor.click("Next lesson").main.locator("h4").first.bounding_box()["y"] < 200
        phone = Visitor(browser, server.url, (390, 760)).open("data")
        assert not phone.page.locator(".modebar").first.is_visible()
        phone.page.get_by_test_id("stExpandSidebarButton").click()
        regimes = phone.settle().sidebar.get_by_role("radiogroup", name="Regimes").bounding_box()
        assert regimes["y"] + regimes["height"] < 760

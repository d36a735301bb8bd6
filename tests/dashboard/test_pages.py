"""Every page under many settings, run without a browser."""

import re
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mspllar.analysis import fitted as assembly
from mspllar.sections.blocks import Lead, sentences_of
from mspllar.sections.contents import sections
from mspllar.ui import session, shared
from mspllar.ui.navigation import LEARN, TITLES
from mspllar.ui.widgets import show
from tests.analyses import weekly_file
from tests.apps import assert_readable, lead, opened, press, settings_of, visit, words
from tests.fred_server import FredServer, Reply

SETTINGS = {
    "one regime, no covariate": "v=2&regimes=1&covariates=none",
    "three regimes, several covariates": "v=2&regimes=3&covariates=CREDIT_SPREAD,INDPRO&window=2000-01~2012-12",
    "advanced": "data=bank_failures&window=2007-01~2014-12&family=negbin&seasons=1&lags=1,12&shared=a,beta",
    "identity link": "link=identity&covariates=CREDIT_SPREAD&trend=1&errors=sandwich&init=first",
    "hidden Markov": "v=2&lags=none&feedback=0&covariates=none",
    "an empty regime": "data=bank_failures&window=2014-01~2023-12&covariates=none",
    "drivers, lags, zeros and a fixed value": "family=zip&fixed=b[1]~0&window=2003-01~2012-12"
    "&covariates=TBILL~level~0,TBILL~level~3~both,CREDIT_SPREAD~level~1~transitions",
    "exact": "method=exact&covariates=none&window=2007-01~2012-12",
}
PAPERS_TABLE = "The paper's covariate table"
MODEL_PAGES = [name for name in TITLES if name not in LEARN]


pytestmark = pytest.mark.usefixtures("through_app_py", "nothing_is_logged")


@pytest.mark.slow
@pytest.mark.parametrize("query", SETTINGS.values(), ids=SETTINGS)
def test_every_page_reads_well(query, tmp_path):
    with FredServer() as fred, fred.in_use(tmp_path):
        app = opened(query)
        assert "ignored" not in words(app.warning)
        for page in MODEL_PAGES:
            assert_readable(visit(app, page))
        app.session_state["mspllar_session"].controls["lesson"] = 5
        app.session_state["mspllar_session"].views["covariates judged by"] = PAPERS_TABLE
        assert_readable(visit(app, "how_it_works"))
        for view in ("covariates", "backtest", "rolling", "shelf"):
            assert_readable(visit(app, "compare").segmented_control("compare view").set_value(view).run())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"count\n" + b"0\n" * 50, "zero"),
        (b"count\n" + b"4\n" * 50, "same|constant|vary"),
        (b"count\n1\n5\n2\n", "too few|at least"),
    ],
    ids=["zeros", "constant", "short"],
)
def test_a_series_that_cannot_be_fitted_gets_its_cause_on_every_page(content, cause):
    app = opened(page="data")
    app.file_uploader[0].set_value(("hard.csv", content, "text/csv")).run()
    assert "hard.csv is now the series" in words(app.success)
    for page in ("overview", "estimates", "effects", "diagnostics", "compare", "forecast", "export"):
        assert re.search(cause, words(visit(app, page).error), re.IGNORECASE)


@pytest.mark.slow
def test_changing_page_refits_nothing(monkeypatch):
    fits = []
    monkeypatch.setattr(shared, "analysis_of", lambda inputs, saved: fits.append(inputs) or assembly.analyse(inputs))
    app = opened("regimes=1")
    for page in MODEL_PAGES:
        visit(app, page)
    assert len(fits) == 1
    app.segmented_control("setting k_regimes").set_value(2).run()
    visit(app, "overview")
    assert len(fits) == 2


def test_a_refused_file_leaves_the_work_alone():
    app = opened("regimes=1", "data")
    app.file_uploader[0].set_value(("weeks.csv", weekly_file(["x"]), "text/csv")).run()
    before = lead(app), settings_of(app)
    app.file_uploader[0].set_value(("bad.csv", b"month,count\n2020-01,2\n2020-02,-1\n", "text/csv")).run()
    assert "negative" in words(app.error)
    assert (lead(app), settings_of(app)) == ("bad.csv could not be read as it is.", before[1])
    assert (lead(press(app, "Leave this file")), settings_of(app)) == before


def test_an_ambiguous_file_is_asked_about_and_detection_can_be_overruled():
    rows = [f"{2000 + k // 12}-{k % 12 + 1:02},{k * 7 % 5},{k * k % 11}" for k in range(48)]
    app = opened(page="data")
    app.file_uploader[0].set_value(("two.csv", "\n".join(["month,east,west", *rows]).encode(), "text/csv")).run()
    assert settings_of(app).data == "defaults"
    app.button("counts answer 1").click().run()
    assert lead(app).startswith(f"{sum(k * k % 11 for k in range(48))} west in 48 months")
    app.selectbox("counts frequency").set_value("Quarterly").run()
    assert "west in 16 quarters" in lead(app)


def test_a_series_of_a_panel_is_picked_summed_and_given_an_exposure():
    panel = Path(__file__).parents[1] / "inputs" / "tables" / "panel_with_total.csv"
    app = opened(page="data")
    app.file_uploader[0].set_value((panel.name, panel.read_bytes(), "text/csv")).run()
    assert lead(press(app, "North")).startswith("108 cases in 36 months")
    app.selectbox("counts exposure_column").set_value("Total").run()
    assert settings_of(app).exposure == "file:Total"
    app.selectbox("counts exposure_column").set_value("None").run()
    app.multiselect("counts where area").select("Total").run()
    assert "already covers North" in words(app.error)
    app.multiselect("counts where area").set_value(["*"]).run()
    assert lead(app).startswith("252 cases in 36 months")


def test_a_file_of_covariates_joins_the_example_and_says_where_it_starts_late():
    rows = [f"{1990 + k // 12}-{k % 12 + 1:02}-28,{k * k % 13 / 4}" for k in range(400)]
    app = opened("regimes=1&covariates=none", "covariates")
    app.file_uploader[0].set_value(("mine.csv", "\n".join(["date,stress", *rows]).encode(), "text/csv")).run()
    app.selectbox("catalogue pick").set_value("file:stress").run()
    assert "Left out 1985-01 to 1989-12 (60 months)" in words(app.info)
    assert "1990-01 to 2017-09" in lead(app)
    assert settings_of(press(app, "Close my covariate files")).keys == ()


@pytest.mark.slow
def test_one_click_changes_the_model():
    app = press(opened("data=bank_failures", "diagnostics"), "Refit with the negative binomial")
    assert settings_of(app).specification.family == "negbin"
    assert "dispersion" not in lead(app)
    app = press(opened("window=2007-01~2012-12&covariates=none", "estimates"), "Refit with the exact likelihood")
    assert "This is the exact likelihood" in words(app.markdown)
    app = press(opened(page="compare"), "Use 1 regime")
    app.session_state["mspllar_session"].work.candidates = ["CORE_CPI", "BAA_OFFLINE"]
    app.segmented_control("compare view").set_value("covariates").run()
    assert "Of the 2 covariates" in lead(app) or "None of the 2" in lead(app)
    app.segmented_control("covariates judged by").set_value(PAPERS_TABLE).run().button("adopt CORE_CPI").click().run()
    assert (settings_of(app).specification.k_regimes, settings_of(app).keys) == (1, ("CORE_CPI",))


@pytest.mark.slow
def test_studies_run_from_their_buttons_and_reach_the_export():
    app = opened("regimes=1&window=2005-01~2012-12", "estimates")
    press(press(app, "Compute profile intervals"), "Compute bootstrap intervals")
    assert "999 simulated series" in words(app.caption)
    app.session_state["mspllar_session"].views["covariates judged by"] = PAPERS_TABLE
    visit(app, "compare").segmented_control("compare view").set_value("covariates").run()
    assert "Forward selection adds" in words(press(app, "Run forward selection").markdown)
    app.segmented_control("compare view").set_value("backtest").run()
    assert "12-month total held in" in lead(press(app, "Run the backtest"))
    assert "were chosen on data up to 2012-12" in words(app.info)
    assert_readable(app)
    app.segmented_control("compare view").set_value("rolling").run()
    assert "windows of 32 months" in lead(press(app, "Fit the windows"))
    included = words(visit(app, "export").caption)
    assert all(title in included for title in ("Other intervals", "Forward selection", "Backtest", "Rolling"))
    visit(app, "compare").segmented_control("compare view").set_value("covariates").run()
    app.multiselect("candidates").set_value(["TBILL"]).run()
    assert "Forward selection" not in words(visit(app, "export").caption)


@pytest.mark.slow
def test_one_click_gives_the_papers_estimator_and_the_same_verdict():
    app = opened()
    verdict = lead(app)
    assert "probability" in verdict
    assert "rejects far too often" not in words(visit(app, "estimates").markdown)
    app.radio("setting estimator").set_value("ml").run()
    assert (app.query_params["v"], app.query_params["estimator"]) in [("3", "ml"), (["3"], ["ml"])]
    assert "rejects far too often" in words(visit(app, "estimates").markdown)
    assert lead(visit(app, "overview")) == verdict


def test_the_chart_does_not_wait_for_the_verdict(monkeypatch):
    drawn, chart, weigh, leads = threading.Event(), show.chart, assembly.Analysis.weigh, []

    def only_after_the_chart(analysis, runner, other_priors=True):
        assert drawn.wait(60)
        assert not other_priors or "probability" in leads[-1]  # nor does the headline wait for the other priors
        return weigh(analysis, runner, other_priors)

    monkeypatch.setattr(assembly.Analysis, "weigh", only_after_the_chart)
    monkeypatch.setattr(show, "chart", lambda *given: chart(*given) or drawn.set())
    monkeypatch.setattr(show, "lead", leads.append)
    monkeypatch.setitem(show._STYLES, Lead, leads.append)
    opened("v=2&window=2005-01~2009-12&covariates=none")
    assert leads[0].startswith("Weighing the evidence")
    assert "probability" in leads[-1]


def test_a_costly_verdict_waits_for_its_button(monkeypatch):
    monkeypatch.setattr(assembly, "_QUICK_VERDICT", 0)
    app = opened("v=2&window=2005-03~2009-12&covariates=none")
    assert "not been weighed" in lead(app)
    assert "probability" in lead(press(app, "Weigh the evidence"))
    assert "probability" in sentences_of(sections(app.session_state[session.KEY].analysis(), {})["Verdict"])[0]


def test_an_overdispersed_upload_starts_on_the_negative_binomial_and_says_why():
    app, generator = opened("v=2&regimes=1&window=2005-01~2009-12", "data"), np.random.default_rng(0)
    for counts, family in (
        (generator.negative_binomial(10, 0.05, 60), "negbin"),
        (generator.poisson(200, 60), "poisson"),
    ):
        app.file_uploader[0].set_value(
            (f"{family}.csv", "\n".join(["count", *map(str, counts)]).encode(), "text/csv")
        ).run()
        assert settings_of(app).specification.family == family
        assert ("times as much as Poisson counts" in words(app.caption)) == (family == "negbin")


@pytest.mark.slow
def test_a_typed_scenario_does_not_pass_to_a_column_with_other_values():
    def edited_after(scale):
        rows = [f"{2000 + k // 12}-{k % 12 + 1:02},{k * k % 7},{scale * (k % 5 + 0.5)}" for k in range(48)]
        content = "\n".join(["month,count,x", *rows]).encode()
        visit(app, "data").file_uploader[0].set_value(("mine.csv", content, "text/csv")).run()
        app.multiselect("setting covariates").set_value(["file:x"]).run()
        visitor = app.session_state["mspllar_session"]
        visitor.change_plan(scenarios=("Edited",))
        first = visit(app, "forecast").dataframe[0].value.iloc[0, 0]
        visitor.type_scenario(pd.DataFrame({"file:x": [1.0]}, pd.period_range("2004-01", periods=1, freq="M")))
        return first, visit(visit(app, "data"), "forecast").dataframe[0].value.iloc[0, 0]

    app = opened("regimes=1&window=2005-01~2009-12")
    assert [edited_after(1), edited_after(10)] == [(2.5, 1), (25, 1)]


def test_a_forecast_far_past_the_data_warns():
    app = opened("data=bank_failures&window=1999-01~2008-12&covariates=none", "forecast")
    assert "runs far past the data" in words(app.warning)


def test_the_papers_tables():
    app = opened(page="data")
    visit(app, "the_paper")
    for view in ("Models", "Why we differ", "Covariates", "Simulation study"):
        assert_readable(app.segmented_control("paper view").set_value(view).run())


def test_the_full_span_is_one_click_and_a_covariate_that_cuts_it_says_so(tmp_path):
    app = opened("v=2&regimes=1", "covariates")
    app.pills("usual window").set_value("Full span").run()
    assert "Left out 2019-01 to 2022-12 (48 months)" in words(app.info)
    with FredServer() as fred, fred.in_use(tmp_path):
        assert "1980-01 to 2022-12" in lead(press(app, "Use FRED's up-to-date copy"))
    assert "1985-01 to 2017-09" in lead(app.pills("usual window").set_value("Paper's window").run())


def test_bank_failures_show_their_end_offline_and_catch_up(tmp_path):
    app = opened("v=2&data=bank_failures&regimes=1", "data")
    assert "bundled series is used, which ends in 2024-04" in words(app.caption)
    with FredServer() as fred, fred.in_use(tmp_path):
        assert "bundled" not in words(press(app, "Download again").caption)
    assert settings_of(app).window[1] > "2026"


@pytest.mark.slow
def test_a_fred_series_as_the_counts(tmp_path):
    rows = "".join(f"{2000 + k // 12}-{k % 12 + 1:02}-01,{k * k % 7}\n" for k in range(48))
    with FredServer() as fred, fred.in_use(tmp_path):
        fred.script("FILINGS", Reply(f"DATE,FILINGS\n{rows}".encode()))
        app = opened("v=2&regimes=1", "data")
        assert "not a series of counts" in words(app.text_input("counts id").set_value("UNRATE").run().warning)
        assert "events in 48 months" in lead(app.text_input("counts id").set_value("filings").run())
        for page in ("forecast", "export"):
            assert_readable(visit(app, page))
            assert "not endorsed or certified by the Federal Reserve Bank" in words(app.caption)
        names = {}
        exec(app.code[1].value.replace("print(studies", "#"), names)
    assert names["result"].nobs == 48


@pytest.mark.slow
def test_scenario_files_are_asked_about_joined_weighed_and_closed():
    app = opened("v=2&regimes=1", "forecast")
    paths = b"scenario,date,stress\n*Calm*,2020 Q1,1\n*Calm*,2020 Q2,1\nStorm,2020 Q1,2\nStorm,2020 Q2,3\n"
    app.file_uploader[0].set_value([("paths.csv", paths, "text/csv"), ("empty.csv", b" ", "text/csv")]).run()
    assert ("has no column for Credit spread" in words(app.warning), "empty.csv: " in words(app.error)) == (True, True)
    app.selectbox("match CREDIT_SPREAD").set_value("stress").run()
    assert re.search("2020-01 to 2020-06.*“[*]Calm[*]”.*“Storm”", lead(app))
    assert "gap of 27 months is bridged" in words(app.info)
    assert "2017-10 to 2018-03" in lead(app.radio("join").set_value("shift").run())
    assert "add up to 70.0%" in words(app.number_input(r"Probability of “\*Calm\*”, %").set_value(70).run().warning)
    app.number_input("Probability of “Storm”, %").set_value(30).run().selectbox("loss sizes").set_value(
        "One number for all"
    )
    app.run().number_input("Amount per default").set_value(3).run()
    assert "Amounts in default" in words(app.subheader)
    assert "over all scenarios" in words(app.markdown)
    assert "“Held”" in lead(press(app, "Close the scenarios"))
    assert_readable(app)


@pytest.mark.slow
def test_lags_and_roles_are_set_on_a_covariates_card():
    app = press(opened("covariates=CREDIT_SPREAD&window=2000-01~2012-12", "covariates"), "Add a lag")
    app.segmented_control("role CREDIT_SPREAD 1").set_value("transitions").run()
    assert app.query_params["covariates"] in (
        "CREDIT_SPREAD,CREDIT_SPREAD~level~1~transitions",
        ["CREDIT_SPREAD,CREDIT_SPREAD~level~1~transitions"],
    )
    assert "only once at each lag" in words(app.number_input("lag CREDIT_SPREAD 1").set_value(0).run().warning)
    assert "What tips the series" in words(visit(app, "effects").subheader)
    assert "Regimes ahead, by scenario" in words(visit(app, "forecast").subheader)
    visit(app, "covariates").button("remove CREDIT_SPREAD").click().run()
    assert [(each.lag, each.role) for each in settings_of(app).covariates] == [(1, "transitions")]


@pytest.mark.slow
def test_a_fixed_value_that_cannot_be_fitted_can_be_released():
    app = opened("regimes=1&covariates=none", "estimates")
    assert "speak against this restriction" in words(app.text_input("restriction").set_value("b[1] = 0").run().info)
    assert "could not be read" in words(app.text_input("restriction").set_value("b = 0").run().error)
    app.text_input("restriction").set_value("")
    app.selectbox("parameter to fix").set_value("a[1]")
    app.number_input("value to fix").set_value(0.5).run()
    press(press(app, "Fix and refit"), "Test the fixed values")
    assert "Feedback (a) = 0.5" in words(app.markdown)
    assert "speak against the fixed values" in words(app.markdown)
    app.number_input("value to fix").set_value(3.0)
    next(button for button in app.button if button.label == "Fix and refit").click().run()
    assert "lie beyond" in words(app.error)
    assert settings_of(press(app, "Release")).specification.fixed == ()


def test_a_kept_fit_stands_beside_the_next():
    app = press(
        opened("regimes=1&covariates=none", "compare").segmented_control("compare view").set_value("shelf").run(),
        "Keep this fit",
    )
    assert lead(app).startswith("This fit is on the shelf")
    app.segmented_control("setting k_regimes").set_value(2).run()
    app.text_input("kept name 0").set_value("*One*").run()
    assert_readable(app)
    assert lead(app) == "AIC prefers “Current”; BIC, which charges more for each parameter, prefers “*One*”."
    assert settings_of(press(app, "Go back to it")).specification.k_regimes == 1
    assert lead(press(app, "Remove")).startswith("Keep this fit")


def test_an_uploads_columns_are_named_in_words_and_its_counts_can_be_renamed():
    rows = [f"{2000 + k // 12}-{k % 12 + 1:02},{k * k % 7},{k % 5 + 0.5}" for k in range(48)]
    app = opened("v=2&regimes=1", "data")
    content = "\n".join(["month,Business_chapter_11,prime_rate", *rows]).encode()
    app.file_uploader[0].set_value(("courts.csv", content, "text/csv")).run()
    assert "Business chapter 11 events in 48 months" in lead(app)
    assert "filings in 48 months" in lead(app.text_input("counts noun").set_value("filings").run())
    app.multiselect("setting covariates").set_value(["file:prime_rate"]).run()
    assert "prime rate: " in words(visit(app, "effects").markdown)
    assert "How many filings" in words(app.subheader)
    for name in ("prime_rate", "file:\u2060prime_rate"):
        typed = visit(app, "estimates").text_input("restriction").set_value(f"{name}[1] = 0").run()
        assert "speak against this restriction" in words(typed.info)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["bayes", "ml"])
def test_regimes_that_one_would_replace_are_doubted_where_they_are_described(estimator):
    app = opened(f"v=2&estimator={estimator}", "estimates")
    assert "BIC prefers one regime" not in words(app.warning)
    content = "\n".join(["count", *map(str, np.random.default_rng(0).poisson(3, 100))]).encode()
    visit(app, "data").file_uploader[0].set_value(("noise.csv", content, "text/csv")).run()
    visit(app, "effects").segmented_control(key="average on effects").set_value(False).run()
    for page in ("overview", "estimates", "effects"):
        assert "BIC prefers one regime" in words(visit(app, page).warning)


@pytest.mark.slow
@pytest.mark.parametrize("page", ["covariates", "forecast", "estimates"])
def test_emptying_any_box_breaks_nothing(page):
    app = opened("v=2&regimes=1&window=2008-01~2012-12", page)
    if page == "covariates":
        app.selectbox("catalogue pick").set_value("TBILL").run()
    before = settings_of(app)
    for kind in ("selectbox", "number_input"):
        for place in range(len(getattr(app.main, kind))):
            getattr(app.main, kind)[place].set_value(None).run()
            assert (list(app.exception), words(app.error)) == ([], "")
    assert settings_of(app).keys == before.keys

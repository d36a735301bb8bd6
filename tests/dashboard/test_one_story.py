"""Every page, the report and the commands follow the evidence, and the chosen model says what it weighs."""

import json
import re
from dataclasses import replace

import pandas as pd
import pytest

from mspllar.analysis.outlook import look_ahead
from mspllar.analysis.scenario_paths import ScenarioPaths
from mspllar.analysis.url import from_query, to_query
from mspllar.cli import main
from mspllar.exports.spreadsheets import all_tables
from mspllar.memo import Memo
from mspllar.sections.blocks import sentences_of
from mspllar.sections.contents import sections
from mspllar.sections.counts import first_choices
from mspllar.sections.effects.average import average_covariates, average_echo, sources_finding
from mspllar.sections.forecast.counts import contagion_finding
from mspllar.studies.verdict import Evidence
from tests.analyses import from_file, from_url, weekday_file
from tests.apps import assert_readable, lead, opened, press, settings_of, visit, words

SHORT = "v=3&window=1998-01~2010-12"
WEIGHT = "The evidence gives a probability of"


@pytest.mark.slow
def test_effects_and_forecast_lead_with_the_average_and_the_model_is_one_click_away():
    app = opened(SHORT, "effects")
    assert lead(app).startswith("Of the expected defaults")
    assert "There may be no echo at all" in words(app.markdown)
    assert_readable(app)
    assert "the explanations together expect" in lead(visit(app, "forecast"))
    assert "understates" not in words(app.markdown)
    assert_readable(app)
    app.segmented_control(key="average on forecast").set_value(False).run()
    assert "the model expects" in lead(app)
    for page in ("forecast", "effects", "estimates", "overview"):
        assert "to models like this one, with regimes and contagion" in words(visit(app, page).markdown)
    assert to_query(settings_of(app))["average"] == "0"


def test_a_click_opens_an_explanation_on_every_page_and_can_be_undone():
    app = opened(SHORT)
    before = settings_of(app)
    app.button(key="open frailty_and_contagion").click().run()
    chosen = settings_of(app).specification
    assert (chosen.k_regimes, chosen.lags, to_query(settings_of(app))["frailty"]) == (1, (1,), "ar1")
    assert "with a hidden risk and contagion" in words(app.markdown)
    assert settings_of(press(app, "Undo")) == before


@pytest.mark.slow
@pytest.mark.parametrize("query", ["frailty=ar1&lags=none&covariates=none", "frailty=jumps&estimator=ml"])
def test_every_page_takes_a_hidden_risk(query):
    app = opened(f"{SHORT}&average=0&{query}")
    for page in ("estimates", "effects", "diagnostics", "compare", "forecast", "export"):
        assert_readable(visit(app, page))
    press(visit(app, "overview"), "Keep this fit")
    app.session_state["mspllar_session"].change(frailty="smooth")
    for view in ("covariates", "shelf"):
        assert_readable(visit(app, "compare").segmented_control(key="compare view").set_value(view).run())


def test_regimes_and_a_hidden_risk_take_each_others_place_in_the_sidebar():
    app = opened(SHORT)
    assert settings_of(app.selectbox(key="setting frailty").set_value("ar1").run()).specification.k_regimes == 1
    app.segmented_control(key="setting k_regimes").set_value(2).run()
    assert (settings_of(app).specification.frailty, words(app.error)) == ("none", "")


def test_without_a_verdict_the_page_shows_the_chosen_model_and_says_why(monkeypatch):
    monkeypatch.setattr(Evidence, "converged", False)
    app = opened("v=3&window=1999-01~2010-12", "effects")
    assert "This is the chosen model alone" in words(app.info)
    assert "no verdict to judge this model by" in words(app.markdown)


def test_older_links_keep_their_model():
    for query in ({"v": "2"}, {"regimes": "3"}):
        settings, notes = from_query(query)
        assert (settings.average, notes, from_query(to_query(settings))[0]) == (False, [], settings)
    assert from_query({})[0].average is from_query({"v": "3", "regimes": "1"})[0].average is True


@pytest.fixture(scope="module")
def analysis():
    return from_url(v="3", window="1998-01~2010-12").without_a_page()


@pytest.mark.slow
def test_the_report_leads_with_the_average(analysis):
    parts = sections(analysis, {})
    assert list(parts)[:4] == ["Verdict", "Why, and when", "Forecast", "The chosen model"]
    assert WEIGHT in " ".join(sentences_of(parts["The chosen model"]))
    assert list(all_tables(analysis, {})["Sources"]) == ["Baseline", "Economy", "Hidden risk", "Contagion"]


@pytest.mark.parametrize("probability", [0.5, 0.94, 0.96])
def test_no_sentence_claims_contagion_unless_the_verdict_does(analysis, probability, monkeypatch):
    evidence = replace(analysis.evidence, sensitivity=analysis.evidence.sensitivity.assign(contagion=probability))
    ahead = look_ahead(ScenarioPaths(replace(analysis, found=[evidence]), analysis.plan))
    clear = ahead.test.capital().assign(clear=True, shortfall_off=0, understated=0.1)
    monkeypatch.setattr(type(ahead.test), "capital", lambda *_: clear)
    doubts = [
        "There may be no echo" in average_echo(analysis, evidence, 24),
        "contagion may account for" in sources_finding(analysis, evidence).lower()
        or "contagion for up to" in sources_finding(analysis, evidence),
        "the true gap may be nothing" in contagion_finding(ahead),
    ]
    assert doubts == [probability < 0.95] * 3


@pytest.mark.parametrize(("p_value", "words"), [(0.02, "goes with"), (0.03, "is possible"), (0.06, "no clear effect")])
def test_the_lead_and_each_covariate_s_sentence_agree(analysis, monkeypatch, p_value, words):
    two = pd.DataFrame({"estimate": 9.0, "lower": 1.0, "upper": 20.0, "p_value": [p_value, 0.5]}, ["A", "B"])
    monkeypatch.setattr("mspllar.sections.effects.average.average_effects", lambda *_: two)
    assert words in average_covariates(analysis, analysis.evidence)[0]
    has_share = re.search(r"the economy (accounts )?for \d", sources_finding(analysis, analysis.evidence))
    assert bool(has_share) == (words == "goes with")


def test_other_priors_do_not_weigh_again_once_the_memo_has_forgotten(analysis, monkeypatch):
    first = analysis.evidence
    monkeypatch.setattr("mspllar.studies.evidence.explore", pytest.fail)
    fuller = replace(analysis, memo=Memo()).weigh()
    assert (len(fuller.sensitivity), fuller.contagion) == (3, first.contagion)


def test_noise_has_no_sure_source():
    counts = pd.Series([3, 1, 4, 1, 5, 2, 2, 6, 5, 3] * 8, name="simulated").sample(frac=1, random_state=0)
    noise = from_file(counts.to_csv(index=False).encode()).without_a_page()
    assert "accounts for" not in sources_finding(noise, noise.evidence)
    unlikely = replace(noise.evidence, sensitivity=noise.evidence.sensitivity.assign(contagion=0.1))
    assert average_echo(noise, unlikely, 24).startswith("There is little sign of an echo")
    assert "There is no covariate" in average_covariates(noise, noise.evidence)[0]


def test_a_lag_past_the_horizon_has_no_echo_to_show():
    seasonal = from_url(v="3", window="1998-01~2010-12", lags="12").without_a_page()
    undecided = replace(seasonal.evidence, sensitivity=seasonal.evidence.sensitivity.assign(contagion=0.5))
    assert "lags are too long" in average_echo(seasonal, undecided, 6)


def test_an_upload_with_clear_seasons_starts_with_them_and_says_so():
    daily = from_file(weekday_file(), "simulated.csv")
    assert (daily.inputs.settings.weekdays, daily.result.specification.shared) == (True, ("seasons",))
    assert "clearly differ by day of the week" in first_choices(daily.inputs)
    ahead = look_ahead(ScenarioPaths(daily, daily.plan)).test.forecasts["Forecast"].mean
    assert ahead.idxmin().day_of_week == 6
    assert "seasons" not in first_choices(daily.inputs.with_settings(weekdays=False))


@pytest.mark.slow
def test_a_model_flag_selects_that_model_and_json_keeps_its_keys(capsys):
    def printed(*flags):
        assert main(["forecast", "defaults", "--window", "1998-01", "2010-12", "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    averaged, chosen, asked = printed(), printed("--regimes", "2"), printed("--regimes", "2", "--average")
    assert [each["averaged"] for each in (averaged, chosen, asked)] == [True, False, True]
    assert averaged["totals"] == asked["totals"] != chosen["totals"]
    first, own = (each["periods"]["Held"][0] for each in (averaged, chosen))
    assert (list(averaged), list(first)) == (list(chosen), list(own))
    assert (first["plug_in"], first["regime_2"]) == (own["plug_in"], own["regime_2"])
    assert main(["fit", "defaults", "--frailty", "ar1", "--no-verdict", "--json"]) == 0
    assert "risk_rho[1]" in json.loads(capsys.readouterr().out)["params"]
    assert main(["fit", "defaults", "--frailty", "ar1", "--regimes", "2"]) == 2
    assert "needs one regime" in capsys.readouterr().err

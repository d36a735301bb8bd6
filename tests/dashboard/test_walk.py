"""A new user's walk through the dashboard in Chromium, with FRED's recorded series on loopback."""

import io
import json
import re
import zipfile

import pandas as pd
import pytest

from mspllar.ui.navigation import TITLES
from tests.analyses import AWKWARD, event_file, weekly_file
from tests.browser import Dashboard, Visitor
from tests.fred_server import FredServer
from tests.shared_files import SHARED, shared_file

LAPTOP, WIDE, PHONE = (1280, 720), (1920, 1080), (390, 844)
pytestmark = pytest.mark.slow

KEY = "0123456789abcdef0123456789abcdef"
# Per page: something its leading sentence says, and the fewest charts it has.
EXPECTED = {
    "overview": (r"contagion.*\(probability|Contagion is probable", 3),
    "data": (r"The variance is \d", 3),
    "covariates": (r"The model has", 0),
    "estimates": (r"regime", 1),
    "effects": (r"Of the expected|move the expected count", 1),
    "diagnostics": (r"The predictions (pass|fail)", 5),
    "compare": (r"AIC", 3),
    "forecast": (r"Over the next \d+", 2),
    "export": (r"Take the analysis away", 0),
    "how_it_works": (r"The risk is the same every month", 1),
    "simulation_lab": (r"simulated series", 1),
    "the_paper": (r"within 0\.[0-6]\d of every AIC", 0),
    "glossary": (r"in plain words", 0),
}
_CUT_OFF = """() => {
    const main = document.querySelector('[data-testid=stMain]');
    const outside = [...main.querySelectorAll('.js-plotly-plot')].flatMap(chart => {
        const frame = chart.getBoundingClientRect();
        return [...chart.querySelectorAll('.infolayer [class*=title] text, .legendtext')].filter(label => {
            const box = label.getBoundingClientRect();
            return box.width && (box.left < frame.left - 2 || box.right > frame.right + 2
                || box.top < frame.top - 2 || box.bottom > frame.bottom + 2);
        });
    });
    const clipped = [...document.querySelectorAll('[aria-expanded=true] [data-tag] > span')]
        .filter(e => e.clientWidth && e.scrollWidth > e.clientWidth + 1);
    return [...outside, ...clipped].map(e => e.textContent).concat(main.scrollWidth > main.clientWidth ? 'page' : []);
}"""


@pytest.fixture(scope="module")
def fred():
    with FredServer(SHARED / "fred" if (SHARED / "fred").is_dir() else None) as server:
        yield server


@pytest.fixture(scope="module")
def dashboard(browser, fred, tmp_path_factory):
    with Dashboard(fred.environment(tmp_path_factory.mktemp("cache"))) as running:
        yield running
        assert not re.search(rf"Traceback|[Dd]eprecat|Warning|{KEY}", running.log), running.log


@pytest.fixture
def visitor(browser, dashboard):
    visitors = []

    def arrive(size=LAPTOP, dark=False):
        visitors.append(Visitor(browser, dashboard.url, size, dark))
        return visitors[-1]

    yield arrive
    for each in visitors:
        each.context.close()


def assert_sound(visitor, name):
    sentence, charts = EXPECTED[name]
    assert visitor.errors == []
    assert re.search(sentence, visitor.lead)
    assert visitor.charts >= charts
    assert visitor.page.evaluate(_CUT_OFF) == [], name


def test_every_page_on_a_laptop(visitor, fred):
    user, asked = visitor(), len(fred.requests)
    hosts = set()
    user.page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
    user.open()
    assert "The verdict stays undecided under other priors" in user.text
    assert "Florida-UCLA-LoPucki Bankruptcy Research Database" in user.text
    chart = user.main.get_by_test_id("stPlotlyChart").first.bounding_box()
    assert chart["y"] + chart["height"] <= LAPTOP[1]
    for name, title in TITLES.items():
        assert_sound(user.go(title), name)
    assert len(fred.requests) == asked
    assert hosts == {user.url.split("/")[2]}


def test_three_regimes_and_several_covariates_on_a_wide_dark_screen(visitor):
    user = visitor(WIDE, dark=True).open("?v=2&regimes=3&covariates=INDPRO,CREDIT_SPREAD&window=2000-01~2012-12")
    for name in ("overview", "covariates", "estimates", "effects", "diagnostics", "forecast"):
        assert_sound(user.go(TITLES[name]), name)
    assert "FRED series INDPRO" in user.text


def test_links_to_pages_on_a_phone(visitor):
    user = visitor(PHONE)
    for name in ("overview", "estimates", "effects", "forecast", "simulation_lab"):
        assert_sound(user.open(f"{name}?regimes=1&covariates=none"), name)
        assert "not found" not in user.page.inner_text("body")


def test_choices_survive_pages_downloads_and_a_reload(visitor):
    shared_file("fred/INDPRO.csv")
    user = visitor().open("?covariates=none")
    assert "716.46" in user.text
    user.pick("Covariates", "Industrial production")
    assert re.search(r"Industrial production: one standard .*% fewer defaults in regime 2", user.text)
    user.click("1", user.sidebar.get_by_test_id("stButtonGroup"))
    before = user.text
    assert user.go("Estimates").download("CSV").decode("utf-8-sig").startswith("Parameter,Estimate")
    assert user.go("Overview").text == before
    user.page.reload()
    assert user.settle().text.split("Sources.")[0] == before.split("Sources.")[0]  # now from the cache


def test_fred_down_and_a_bad_link(visitor, fred):
    fred.script("GS10", "server_error")
    fred.script("BAA", "forbidden")
    user = visitor().open("estimates?covariates=GS10,BAA&regimes=9")
    assert "“regimes=9” was ignored" in user.text
    assert "The model leaves out Ten-year Treasury yield" in user.text
    assert "The offline copy is used" in user.text
    assert "711.54" in user.text
    fred.script("GS10", "ok")
    assert "leaves out" not in user.click("Try again").text
    assert "was ignored" not in user.go("Effects").text
    assert user.charts == 4


def test_an_upload_stays_text_stays_private_and_reopens(visitor, browser, tmp_path):
    user, alerts = visitor(), []
    user.page.on("dialog", lambda dialog: alerts.append(dialog) or dialog.dismiss())
    user.open("covariates").click("FRED connection").type("FRED API key", KEY)
    user.go("Data").upload("ledger.csv", weekly_file())
    assert "<b>cases</b> in 259 weeks" in user.lead
    assert all(name in user.text for name in AWKWARD)
    user.pick("Covariates", "=1+1").pick("Covariates", "<script>")
    for name in ("overview", "estimates", "effects", "forecast", "export"):
        assert_sound(user.go(TITLES[name]), name)
    report, workbook, saved = (user.download(name) for name in ("Report", "Workbook", "Saved analysis"))
    with zipfile.ZipFile(io.BytesIO(workbook)) as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())
    assert KEY not in user.page.url + report.decode() + saved.decode()
    findings = user.go("Overview").lead

    other = visitor().open("export")
    assert not re.search(f"ledger|{KEY}", other.page.content())
    other.upload("newer.json", json.dumps(json.loads(saved) | {"version": 99}).encode())
    assert "Your current work is unchanged" in other.text
    assert other.upload("saved.json", saved).go("Overview").lead == findings

    (tmp_path / "report.html").write_bytes(report)
    other.context.set_offline(True)
    other.page.on("dialog", lambda dialog: alerts.append(dialog) or dialog.dismiss())
    other.page.goto((tmp_path / "report.html").as_uri())
    other.page.locator(".js-line").first.wait_for(state="attached")
    assert findings in other.page.inner_text("body")
    buttons = other.page.locator(".modebar").first.locator(".modebar-btn")
    titles = buttons.evaluate_all("all => all.map(button => button.dataset.title)")
    assert titles
    assert not re.search("(?i)cloud|share|studio", " ".join(titles))
    assert alerts == []


def test_a_long_study_blocks_no_one_and_can_be_stopped(visitor):
    teacher = visitor().open("simulation_lab").click("Monte Carlo").type("Periods", "5000")
    teacher.main.get_by_role("slider", name="Simulated series").press("End")
    teacher.settle().main.locator("button:visible").filter(has_text="Run the study").click()
    teacher.main.get_by_text(re.compile(r"Monte Carlo: [1-9]")).wait_for()
    assert_sound(visitor().open("?window=2005-01~2009-12"), "overview")
    finished = int(re.match(r"Over ([\d,]+)", teacher.click("Stop").lead)[1].replace(",", ""))
    assert 0 < finished < 10_000


def test_from_a_fresh_start_to_the_feds_scenarios_and_their_report(visitor):
    files = {path.name: path.read_bytes() for path in sorted(shared_file("official").glob("2026_*"))}

    def medians():
        return pd.read_csv(io.BytesIO(user.download("CSV")), index_col="Scenario").Median

    user = visitor().open().go("Forecast").type("Months ahead", "24")
    assert medians()["Replayed from 2008-01"] > 2 * medians()["Held"]
    user.click("Scenarios from a file").upload_together(files)
    assert "has no column for Credit spread" in user.text
    user.click("Refit on the Fed's BBB spread")
    assert re.search("39 months, 2026-01 to 2029-03.*Supervisory Baseline.*Supervisory Severely Adverse", user.lead)
    assert "The gap of 36 months is bridged" in user.text
    assert ("the explanations together" in user.lead, "runs past the data" in user.lead) == (True, False)
    user.click("Probabilities and losses").pick("Amounts", "One number for all", user.main).type(
        "Amount per default", "2"
    )
    user.type("Probability of “Supervisory Baseline”, %", "90").type(
        "Probability of “Supervisory Severely Adverse”, %", "10"
    )
    baseline, adverse, weighted = medians()
    assert baseline <= weighted < adverse / 2
    assert (user.errors, user.page.evaluate(_CUT_OFF)) == ([], [])
    finding = user.lead
    report, saved = user.go("Export").download("Report").decode(), user.download("Saved analysis")
    assert all(
        words in report
        for words in (finding, "is bridged", "<h3>Amounts in default", "Weighted by probability", "<h3>The tail")
    )
    assert visitor().open("export").upload("saved.json", saved).go("Forecast").lead == finding


def test_from_events_with_amounts_and_the_bank_of_englands_workbook_to_a_distribution_of_losses(visitor):
    workbook = shared_file("official/scenarios/boe_2025_scenarios.xlsx")
    user = visitor().open("data").upload("simulated.csv", event_file()).go("Forecast")
    user.click("Scenarios from a file").upload(workbook.name, workbook.read_bytes())
    assert "Add a column of their history as a covariate" in user.text
    user.pick("Covariates", "UK unemployment rate")
    assert "60 months, 2025-01 to 2029-12" in user.lead
    user.click("Probabilities and losses").type("Loss rate, %", "45")
    assert re.search("cases of “amount owed”.*The loss rate is 45%", user.text)
    capital = re.search(r"Capital is [\d,]+ in losses", user.text)[0]
    assert (user.errors, user.page.evaluate(_CUT_OFF)) == ([], [])
    report, saved = user.go("Export").download("Report").decode(), user.download("Saved analysis")
    assert all(words in report for words in (capital, "<h3>Losses", "<h4>What builds the capital"))
    assert capital in visitor().open("export").upload("saved.json", saved).go("Forecast").text


def test_a_click_on_a_cell_chooses_the_counts(visitor):
    user = visitor().open("data").upload("two.csv", b"year,north,south\n2020,3,10\n2021,1,20\n2022,4,15\n")
    assert user.lead == "two.csv needs an answer from you."
    assert (user.charts, "1,065" in user.text, "LoPucki" in user.text) == (0, False, False)  # the previous series
    grid = user.main.get_by_test_id("stDataFrame").first
    grid.click(position={"x": grid.bounding_box()["width"] - 20, "y": 90})
    user.settle().click("Column C holds the counts")
    assert "Read a total of 45 over 3 years, from 2020 to 2022. It comes from the column 'south'" in user.text


def test_typing_down_the_edited_scenario_moves_the_forecast(visitor):
    user = visitor().open("forecast?v=2&regimes=1&estimator=ml").click("Replayed").click("Edited")
    before = user.lead
    user.main.get_by_test_id("stDataFrame").first.click(position={"x": 400, "y": 52})
    for _ in range(2):
        user.page.keyboard.press("Enter")
        user.page.locator(".gdg-input").fill("3")
        user.page.keyboard.press("Enter")
        user.settle()
    assert user.lead != before
    typed = json.loads(user.go("Export").download("Saved analysis"))["plan"]["edited"][0]["values"]
    assert typed[:3] == pytest.approx([3, 3, 0.67])


def test_a_lesson_fits_a_projector_plays_and_comes_back_from_its_link(visitor):
    user = visitor().open("how_it_works")
    for lesson in ("The echo", "Guess the cause", "Too many paths", "False alarms", "The filter"):
        chart = user.click(lesson).main.get_by_test_id("stPlotlyChart").first.bounding_box()
        assert chart["y"] + chart["height"] <= LAPTOP[1]
        assert (user.errors, user.page.evaluate(_CUT_OFF)) == ([], [])
    assert "23:59" not in user.text
    first = user.lead
    user.main.locator("button:visible").filter(has_text="Play").click()
    user.main.get_by_text("In 2004-06 the count").wait_for()
    paused = user.click("Pause").lead
    user.page.wait_for_timeout(1500)
    assert user.lead == paused != first
    assert visitor().open(user.page.url.split("/")[-1]).lead == paused
    user.page.go_back()
    assert user.settle().lead == first


def test_from_lending_club_s_loans_to_a_report(visitor):
    loans = shared_file("official/loans/lending_club.csv")
    user = visitor().open("data").upload(loans.name, loans.read_bytes())
    assert user.lead.startswith("65 defaults")
    user.pick("The statuses that mean default", "Late (31-120 days)", user.main)
    assert user.lead.startswith("79 defaults")
    assert "709 loans that are live after 2016-01, with no new ones" in user.go("Forecast").text
    user.click("Probabilities and losses").type("Loss rate, %", "90")
    assert "Basel's formula gives" in user.go("By grade").text
    assert user.errors == []
    report = user.go("Export").download("Report").decode()
    assert all(f"<h3>{words}" in report for words in ("Default rates", "Expected loss", "Capital beside Basel"))

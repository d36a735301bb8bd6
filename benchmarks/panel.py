"""The panel: its fit beside glmmTMB's, a visitor's waits, and how time and memory grow."""

import json
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.calibration.panels import PANELS
from benchmarks.timing import Row, median_seconds, seconds
from mspllar import PanelModel
from mspllar.limits import MAX_SERIES
from mspllar.sources.examples import EXAMPLES
from mspllar.studies import Runner, stress_test, weigh_evidence
from mspllar.studies.panel_verdict import PanelWeighing
from tests.browser import Dashboard, Visitor, chromium, chromium_path

_ROUNDS, _MONTHS = 3, 456
_LINK = "v=3&window=1985-01~2022-12&covariates=none"


def _sectors() -> pd.DataFrame:
    parts = EXAMPLES["defaults"].breakdown()
    assert parts is not None
    return parts.counts["1985":]


def _glmmtmb_seconds(panel: pd.DataFrame) -> float | None:
    if not shutil.which("Rscript"):
        return None
    with TemporaryDirectory() as folder:
        panel.to_csv(path := Path(folder, "panel.csv"))
        script = Path(__file__).with_name("baseline") / "panel.R"
        run = subprocess.run(["Rscript", script, path, "3"], capture_output=True, text=True)
    return None if run.returncode else float(run.stdout.split()[0])


def against_glmmtmb() -> Iterator[Row]:
    panel, ours, theirs = _sectors(), [], list[float]()

    def fit(_: object) -> object:
        return PanelModel(panel, contagion=()).fit(estimator="ml").bse

    fit(None)
    for _ in range(_ROUNDS):  # in turns, so that both meet the same state of the machine
        ours.append(median_seconds(fit, range(3)))
        theirs += filter(None, [_glmmtmb_seconds(panel)])
    mine = statistics.median(ours)
    beside = f", against {statistics.median(theirs):.2f} s by glmmTMB" if theirs else " (glmmTMB is not installed)"
    yield "Seven sectors, 456 months: both risks by maximum likelihood, with standard errors", f"{mine:.2f} s{beside}"


def waits(environment: dict[str, str]) -> Iterator[Row]:
    """Each round has another seed, so that nothing is known before the click."""
    if not chromium_path():
        return
    charts, verdicts = [], []
    with Dashboard(environment) as dashboard, chromium() as browser:
        for seed in range(1 + _ROUNDS):  # the first loads the code
            visitor = Visitor(browser, dashboard.url).open(f"data?{_LINK}&seed={seed}")
            began = time.perf_counter()
            visitor.page.locator("a[data-testid^=stTopNav]:visible").filter(has_text="By sector").click()
            visitor.main.locator(".heatmaplayer image").wait_for(state="attached")
            charts.append(time.perf_counter() - began)
            visitor.main.locator("h4").filter(has_text="probability").wait_for()
            verdicts.append(time.perf_counter() - began)
            visitor.settle().context.close()
    chart, verdict = statistics.median(charts[1:]), statistics.median(verdicts[1:])
    yield "The same in Chromium, from the click", f"Heat map {chart:.1f} s, verdict {verdict:.1f} s"


def growth() -> Iterator[Row]:
    """In fresh processes, for the sake of the memory."""
    for series, periods in ((7, _MONTHS), (7, 10 * _MONTHS), (MAX_SERIES, _MONTHS)):
        command = [sys.executable, "-m", __name__, str(series), str(periods)]
        first, verdict, rest, megabytes = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        times = f"First fit {first:.1f} s, verdict {verdict:.0f} s, sources and stress test {rest:.1f} s"
        yield f"{series} simulated series, {periods:,} months", f"{times}; {megabytes:,.0f} MB at most"


def _measure(series: int, periods: int) -> list[float]:
    import resource  # not on Windows

    panels = [PANELS["own"]._replace(periods=periods).panel(seed) for seed in range(-(-series // 7))]
    panel, runner = pd.concat(panels, axis=1, ignore_index=True).iloc[:, :series], Runner()
    PanelModel(panel.iloc[:20, :2]).fit()  # loads the kernel
    first = seconds(lambda: PanelWeighing(PanelModel(panel), 0, runner.memo).first_look.latest_risk())
    verdict = seconds(lambda: weigh_evidence(PanelModel(panel), runner=runner))
    evidence, year = weigh_evidence(PanelModel(panel), runner=runner), {"Next": pd.DataFrame(index=range(12))}
    rest = seconds(lambda: (evidence.attribution(), stress_test(evidence, year, warn=False).by_series()))
    most = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return [first, verdict, rest, most]


if __name__ == "__main__":
    print(json.dumps(_measure(*map(int, sys.argv[1:]))))

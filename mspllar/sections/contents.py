"""What the whole analysis consists of, in order, for the report and the workbook."""

from collections.abc import Callable, Mapping
from itertools import chain

from mspllar.analysis.by_series import by_series
from mspllar.analysis.fitted import Analysis
from mspllar.analysis.outlook import far_tail, look_ahead
from mspllar.analysis.scenario_paths import usable_paths
from mspllar.analysis.shelf import compare_shelved, shelved_models
from mspllar.analysis.validation import run_backtest, run_rolling
from mspllar.errors import InputError
from mspllar.models.switching import Result
from mspllar.sections.blocks import Block, Blocks, Caution, Finding, Lead, Table, Text, each_of
from mspllar.sections.by_series import by_series_section
from mspllar.sections.counts import settings_and_sources
from mspllar.sections.diagnostics import checks, residuals
from mspllar.sections.effects.average import average
from mspllar.sections.effects.chosen_model import model_effects
from mspllar.sections.estimates import estimates, has_papers_test, papers_test, search
from mspllar.sections.fit import chosen_model
from mspllar.sections.forecast.counts import forecast
from mspllar.sections.shelf import shelf_section
from mspllar.sections.validation import backtest_section, rolling_section
from mspllar.sections.verdict import explanations, headline
from mspllar.studies.runner import Runner

Sections = dict[str, list[Block]]  # by title

VERDICT = "Verdict"
FORECAST = "Forecast"
BACKTEST = "Backtest"
ROLLING = "Rolling windows"
SHELF = "Models side by side"
NOT_WEIGHED = Lead("The evidence for contagion has not been weighed.")
_WHY = "Why, and when"
_CLOSING = "Settings and sources"
_TOTALS = ("Forecast total", "Amounts in default", "Losses")
_NEGLIGIBLE = 0.01  # the probability of a model whose estimates are not worth a reader's time


def _verdict(analysis: Analysis) -> Blocks:
    if not (analysis.found or analysis.weighs == "always" or analysis.weighs_quickly):
        yield NOT_WEIGHED
        return
    try:
        evidence = analysis.keep(analysis.weigh())
    except InputError as error:
        yield Lead(f"There is no verdict on contagion. {analysis.labels.in_words(str(error))}")
    else:
        yield from headline(analysis, evidence)
        yield from explanations(analysis, evidence)


def _forecast(analysis: Analysis) -> Blocks:
    paths = usable_paths(analysis, analysis.plan)
    ahead = look_ahead(paths)
    yield from forecast(ahead, far_tail(paths, ahead))
    yield Caution(paths.problem)


def _by_series(analysis: Analysis) -> Blocks:
    parts = by_series(analysis)
    return by_series_section(parts, parts.weigh() if parts.weighs_quickly else None)


def _of_the_model(analysis: Analysis, all_tables: bool) -> dict[str, Callable[[], Blocks]]:
    result = analysis.result
    evidence = analysis.followed
    found: dict[str, Callable[[], Blocks]] = {"The chosen model": lambda: chosen_model(analysis)}
    if all_tables or not evidence or evidence.weight_of(result) >= _NEGLIGIBLE:
        found["Estimates"] = lambda: chain(estimates(analysis), search(analysis))
        if isinstance(result, Result):
            if result.estimator == "ml" and has_papers_test(result):
                found["The paper's Wald test"] = lambda: papers_test(analysis)
            found["Effects in the chosen model" if evidence else "Effects"] = lambda: model_effects(analysis)
    return found | {"Diagnostics": lambda: chain(checks(analysis), residuals(analysis))}


def planned(analysis: Analysis) -> dict[str, Callable[[], Blocks]]:
    """The studies that its plan asks for."""
    plan = analysis.plan
    found = dict[str, Callable[[], Blocks]]()
    if chosen := plan.backtest:
        found[BACKTEST] = lambda: backtest_section(analysis, run_backtest(analysis, plan, chosen))
    if width := plan.rolling_width:
        found[ROLLING] = lambda: rolling_section(analysis, run_rolling(analysis, width))
    if len(compared := shelved_models(plan, analysis.inputs)) > 1:
        found[SHELF] = lambda: shelf_section(compared, compare_shelved(compared, Runner(memo=analysis.memo)))
    return found


def _attempt(analysis: Analysis, make: Callable[[], Blocks]) -> list[Block]:
    """A section that fails gives its reason, and spares the rest."""
    found: list[Block] = []
    try:
        found.extend(make())
    except InputError as error:
        found.append(Caution(f"This could not be computed. {analysis.labels.in_words(str(error))}"))
    return found


def sections(analysis: Analysis, studies: Mapping[str, list[Block]], all_tables: bool = False) -> Sections:
    """`studies` have been run already. Without `all_tables`, an improbable model's estimates are left out."""
    found = {VERDICT: studies.get(VERDICT) or list(_verdict(analysis))}
    makers: dict[str, Callable[[], Blocks]] = {}
    if evidence := analysis.followed:
        makers[_WHY] = lambda: average(analysis, evidence)
    makers[FORECAST] = lambda: _forecast(analysis)
    if analysis.plan.by_series and analysis.series.breakdown:
        makers[f"By {analysis.series.grouping}"] = lambda: _by_series(analysis)
    for title, make in (makers | _of_the_model(analysis, all_tables) | planned(analysis)).items():
        found[title] = studies.get(title) or _attempt(analysis, make)
    found |= studies
    found.pop(_CLOSING, None)
    return found | {_CLOSING: list(settings_and_sources(analysis.inputs))}


def summary(found: Sections) -> Blocks:
    """Half a page that a manager could stop at: the main findings, the totals ahead, and any reason to doubt them."""
    for title in (VERDICT, _WHY, FORECAST):
        yield from (Text(each.words) for each in each_of(Lead, found.get(title, [])))
    ahead = found[FORECAST]
    yield from each_of(Finding, ahead)
    yield from [each for each in ahead if isinstance(each, Table) and each.title in _TOTALS][-1:]
    yield from each_of(Caution, ahead)

"""The counts to come, and what contagion adds to their tail."""

from collections.abc import Iterable

import pandas as pd

from mspllar.analysis.labels import ESTIMATOR_WORDS, seen_regimes, span_text
from mspllar.analysis.outlook import TAIL_LEVEL, FarTail, Outlook
from mspllar.analysis.plan import HELD
from mspllar.analysis.scenario_paths import usual_horizon
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.switching import Result
from mspllar.sections.blocks import (
    Block,
    Blocks,
    Caution,
    Cell,
    Chart,
    Download,
    Folded,
    Heading,
    Info,
    Lead,
    Note,
    Slot,
    Table,
    Text,
)
from mspllar.sections.effects.average import has_clear_covariate, set_aside
from mspllar.sections.effects.chosen_model import effect_p_values
from mspllar.sections.effects.switching import fixed_in, is_driven, switching_effects, wald_caution
from mspllar.sections.fit import model_weight
from mspllar.sections.forecast.charts import (
    forecast_chart,
    regimes_ahead_chart,
    regimes_by_scenario_chart,
    scenario_chart,
    tail_chart,
)
from mspllar.sections.forecast.lending import lending, which_loans
from mspllar.sections.forecast.losses import by_scenario, in_their_unit, losses, under_scenario
from mspllar.sections.forecast.present import present, years_table
from mspllar.sections.tables import headed
from mspllar.studies.stress import WEIGHTED
from mspllar.studies.weighing import SURE
from mspllar.text import amount, capitalised, chance, listed, plural, simulated

SWITCHED_OFF = (
    "With contagion switched off, each count enters later periods at its expected value, while everything else stays "
    "as uncertain as before."
)


def _figures(outlook: Outlook, name: str, contagion: bool = True) -> dict[str, str]:
    """A scenario's row of the table, with no more digits than the simulation supports."""
    row, errors = (each("count", contagion).loc[name] for each in (outlook.test.table, outlook.test.errors))
    errors["mean"] = max(errors["mean"], 0.05 if row["mean"] < 10 else 0.5)  # a sentence needs no more
    return {column: simulated(row[column], errors[column]) for column in row.index}


def _runs_away(outlook: Outlook, names: Iterable[str]) -> bool:
    return any(outlook.test.forecasts[name].past_the_data for name in names)


def forecast_finding(outlook: Outlook) -> str:
    labels = outlook.analysis.labels
    periods = outlook.periods
    table = outlook.test.table().drop(WEIGHTED, errors="ignore").sort_values("mean", kind="stable")
    follows = len(next(iter(outlook.covariates.values()))) == len(periods)
    horizon = f"{'next ' if follows else ''}{plural(len(periods), labels.period)}, {span_text(*periods[[0, -1]])}"
    if outlook.test.exposures and not any(outlook.test.exposures.values()):
        reason = f"no {outlook.test.runoff.book.noun} are left" if outlook.test.runoff else "the exposure is zero"
        return f"Over the {horizon}, no {labels.noun} can happen, because {reason}."
    names = table.index[[0, -1]]
    low, high = (_figures(outlook, name) for name in names)
    who = "the explanations together expect" if outlook.evidence else "the model expects"
    expects = f"Over the {horizon}, {who} {low['mean']} {labels.noun}{under_scenario(names[0])}"
    doubt = " That runs past the data: see the warning." if _runs_away(outlook, names) else ""
    if len(table) == 1:
        return (
            f"{expects}: between {low['5%']} and {low['95%']} with at least 90% probability, and more than "
            f"{low['99%']} at most once in a hundred.{doubt}"
        )
    ranges = [f"{row['5%']} to {row['95%']}" for row in (low, high)]
    return f"{expects} (90% range {ranges[0]}) and {high['mean']}{under_scenario(names[1])} ({ranges[1]}).{doubt}"


def idle_covariates(outlook: Outlook) -> str:
    """Scenarios differ only through the covariates, so a difference is as doubtful as their effects."""
    result = outlook.analysis.result
    keys = list(outlook.analysis.settings.keys)
    if len(outlook.covariates) < 2 or not keys or not isinstance(result, Result):
        return ""
    uncertain = "so the difference between the scenarios is uncertain."
    if outlook.evidence:
        is_clear = has_clear_covariate(outlook.analysis, outlook.evidence)
        return "" if is_clear else f"No covariate has a clear effect, {uncertain}"
    moves_regimes = is_driven(result) and switching_effects(result).clear.any()
    if moves_regimes or (effect_p_values(outlook.analysis) < SIGNIFICANCE).any(axis=None):
        caution = wald_caution(result)
        return caution and f"The scenarios differ because a covariate seems to have an effect.{caution}"
    where = " in any one regime" if result.k_regimes > 1 else ""
    return f"No covariate has a clear effect{where}, {uncertain}"


def gentler_transform(outlook: Outlook) -> str:
    """A covariate's level multiplies the counts without limit, which is the usual reason that a scenario runs away."""
    inputs = outlook.analysis.inputs
    levels = [name for name, each in inputs.settings.columns.items() if each.transform == "level"]
    positive = [inputs.labels.term(name) for name in levels if (inputs.sample.exog[name] > 0).all()]
    if not (positive and _runs_away(outlook, outlook.test.forecasts)):
        return ""
    return f"The logarithm of {listed(positive)} would extrapolate more gently than the level. Try that transform."


def rests_on(outlook: Outlook, tail: FarTail) -> str:
    spells = listed(each.replace("~", " to ") for each in tail.spells)
    periods = f"{outlook.analysis.labels.period}s"
    now, then = (
        simulated(each.quantile(TAIL_LEVEL), each.quantile_error(TAIL_LEVEL)) for each in (tail.with_them, tail.without)
    )
    them = f"those {periods}" if "~" in tail.spells[0] or tail.spells[1:] else f"that {periods[:-1]}"
    return (
        f"The far tail rests on {spells}. The total that is passed once in a hundred is {now}, and without {them} it "
        f"would be {then}. If nothing like that can happen again, mark {them} as exceptional."
    )


def what_happened(outlook: Outlook) -> str:
    later = outlook.later_counts
    noun = outlook.analysis.labels.noun
    return f"In fact that time saw {amount(later.sum())} {noun}." if len(later) == len(outlook.periods) else ""


def _doubt_of_contagion(outlook: Outlook) -> str:
    """Why the gap cannot be credited to contagion; empty if it can."""
    analysis = outlook.analysis
    evidence = outlook.evidence
    if analysis.evidence and analysis.evidence.overturned is not None:
        grouping = analysis.series.grouping
        return f"But the counts by {grouping} show little sign of contagion, so the true gap may be nothing."
    if evidence:
        allowed = f"That allows for a probability of {chance(evidence.contagion)} that there is contagion at all"
        return "" if evidence.contagion > SURE else f"{allowed}, so the true gap may be nothing."
    result = analysis.switching
    noun = analysis.labels.noun
    echoes = result.echo(2 * usual_horizon(analysis)).loc[seen_regimes(result)]
    if (fixed_in(result, result.specification.lag_names)[echoes.index] & (echoes.estimate != 0)).any():
        return "Contagion is fixed here, not estimated, so the gap is an assumption."
    if not ((echoes.p_value < SIGNIFICANCE / len(echoes)) & (echoes.estimate > 0)).any():
        return f"This fit does not show clearly that past {noun} raise later ones, so any gap may be chance."
    return ""


def contagion_finding(outlook: Outlook) -> str:
    """For the weighted result if there is one, and otherwise for the worst scenario."""
    analysis = outlook.analysis
    test = outlook.test
    result = analysis.result
    noun = analysis.labels.noun
    if outlook.evidence and outlook.evidence.overturned is not None:
        return set_aside(analysis)
    if not (outlook.evidence or result.model.has_contagion):
        return "This model has no contagion term to switch off."
    name = test.leading
    row = test.capital(TAIL_LEVEL).loc[name]
    on, off = (_figures(outlook, name, contagion)[f"{TAIL_LEVEL:.0%}"] for contagion in (True, False))
    figures = (
        f"The total that is passed once in a hundred{under_scenario(name)} is {on} {noun}, and {off} with contagion "
        "switched off at the same mean."
    )
    if _runs_away(outlook, test.probabilities or [name]):
        return f"{figures} That forecast runs past the data, so the gap says little about contagion."
    if not (row.clear and row.shortfall > row.shortfall_off and row.understated >= 0.005):
        return "Contagion does not clearly widen the tail."
    if not isinstance(result, Result):  # only a tested echo lets the gap be called contagion
        return figures
    if doubt := _doubt_of_contagion(outlook):
        return f"{figures} {doubt}"
    claim = f"contagion understates how far that lies above the mean by {row.understated:.0%}."
    if outlook.has_losses:
        in_losses = test.capital(outlook.losses.capital_level, "loss").loc[name]
        share = f"{in_losses.understated:.0%}" if in_losses.clear else "too little to tell from the simulation's error"
        claim += f" It understates the capital by {share}."
    return (
        f"{figures} Ignoring {claim}"
        if outlook.evidence
        else f"{figures} In this model, ignoring {claim}{wald_caution(result)}"
    )


def forecast_method(outlook: Outlook) -> str:
    result = outlook.analysis.result
    doubts = f"{ESTIMATOR_WORDS[result.estimator].estimation_error} the uncertainty of the estimates"
    if outlook.evidence:
        doubts = "allow for not knowing the right explanation or its estimates"
    return (
        f"The figures come from simulated paths, and {doubts}. A column such as 99% "
        "is the total that is passed once in a hundred; the expected shortfall (ES) is the mean of the totals "
        "beyond it. A ± is how far another seed could move a figure, at 95%."
        + (
            ""
            if result.data.exposure is None or outlook.test.runoff
            else " The exposure keeps its last value unless a scenario gives it."
        )
    )


def totals_table(outlook: Outlook) -> pd.DataFrame:
    table = by_scenario(outlook.test, "count")
    test = outlook.test
    threshold = outlook.threshold
    if test.probabilities:
        table.insert(0, "Probability", [*(test.probabilities.get(name, 0.0) for name in test.forecasts), 1.0])
    if threshold is not None:
        chances = [each.weights @ (each.values >= threshold) for each in test.totals().values()]
        table[f"Chance of {amount(threshold)} or more"] = chances
    return table


def _stacked(outlook: Outlook, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["Scenario", capitalised(outlook.analysis.labels.period)])


def period_table(outlook: Outlook) -> pd.DataFrame:
    headings = {"mean": "Mean", "plug_in": "Plug-in", "lower": "5%", "median": "Median", "upper": "95%"}
    if not outlook.has_plug_in:
        del headings["plug_in"]
    if outlook.is_driven:
        headings |= {f"regime_{j}": f"Probability of regime {j}" for j in range(1, outlook.regimes + 1)}
    return _stacked(outlook, {name: headed(each.table(0.1), headings) for name, each in outlook.test.forecasts.items()})


def _contagion(outlook: Outlook) -> Blocks:
    """The gap is shown only where it is wider than the simulation's error."""
    test = outlook.test
    measure = outlook.measure
    unit = outlook.analysis.labels.noun if test.amount is None else in_their_unit(outlook)
    found = test.capital(TAIL_LEVEL, measure)
    found = found[found.clear]
    blocks: list[Block] = [Chart("Tail risk", tail_chart, test, measure, unit, found.index)]
    if len(found):
        on, off = (by_scenario(test, measure, contagion, ["99%", "ES 99%"]) for contagion in (True, False))
        table = on.join(off.rename(columns=lambda heading: heading.replace("99%", "99% without"))).loc[found.index]
        blocks += [Note(SWITCHED_OFF), Table("With contagion and without", table, unit)]
    yield Heading("The tail")
    yield Text(contagion_finding(outlook))
    yield Folded("The chance of each total", *blocks)


def _paths(outlook: Outlook) -> Blocks:
    """What the scenarios assume, and the regimes that they lead to."""
    result = outlook.analysis.result
    labels = outlook.analysis.labels
    forecasts = outlook.test.forecasts
    if outlook.is_driven:
        title = "Regimes ahead, by scenario"
        yield Cell(title, Chart(title, regimes_by_scenario_chart, result, forecasts))
    elif outlook.regimes > 1:
        title = "Regimes ahead, in every scenario"
        yield Cell(title, Chart(title, regimes_ahead_chart, result, next(iter(forecasts.values()))))
    ahead = {name: path.loc[outlook.periods] for name, path in outlook.covariates.items()}
    bridge = next(iter(outlook.covariates.values())).drop(outlook.periods)
    before = pd.concat([outlook.analysis.inputs.sample.exog, bridge])
    for key in outlook.analysis.settings.keys:
        title = f"{labels.term(key)}, ahead"
        yield Cell(title, Chart(title, scenario_chart, before[key], ahead, labels.units[key]))
    if outlook.analysis.settings.keys:
        yield Download("Covariates ahead", lambda: _stacked(outlook, outlook.covariates).rename(columns=labels.term))


def _how_to_read(outlook: Outlook) -> str:
    if len(outlook.covariates) > 1:
        return "Each line is a scenario's mean, within its 90% range."
    if outlook.has_plug_in:
        return "The plug-in line is the paper's forecast, which feeds each prediction back as if it were a count."
    return ""


def forecast(outlook: Outlook, tail: FarTail | None = None) -> Blocks:
    analysis = outlook.analysis
    test = outlook.test
    labels = outlook.analysis.labels
    yield Lead(forecast_finding(outlook))
    yield Text(which_loans(outlook))
    yield from present(outlook)
    yield Slot("weight", Text("" if outlook.evidence else model_weight(analysis)))
    counts = analysis.result.counts
    yield Chart("The counts ahead, by scenario", forecast_chart, counts, test.forecasts, outlook.later_counts, labels)
    held = f"“{HELD}” keeps the covariates at their last values." if HELD in outlook.covariates else ""
    yield Note(_how_to_read(outlook), held, what_happened(outlook))
    yield Info(*outlook.notes, idle_covariates(outlook))
    yield from map(Caution, outlook.warnings)
    yield Info(gentler_transform(outlook))
    yield Heading("The total over the horizon")
    yield Table("Forecast total", totals_table(outlook), labels.noun)
    yield Slot("far tail", Caution(rests_on(outlook, tail) if tail else ""))
    yield Note(forecast_method(outlook))
    yield Slot("entries")
    yield from map(Caution, outlook.problems)
    if test.exposures and not test.runoff:
        yield Heading("Rates, % of the exposure")
        yield Table("Rates", 100 * by_scenario(test, "rate"), "% of the exposure")
    yield from losses(outlook)
    yield from lending(outlook)
    yield from _contagion(outlook)
    yield from _paths(outlook)
    by_period = Table("Forecast", period_table(outlook), labels.noun)
    yield Folded(f"The forecast, {labels.period} by {labels.period}", *years_table(outlook), by_period)

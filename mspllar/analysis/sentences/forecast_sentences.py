"""What to say of a forecast and a stress test."""

from collections.abc import Iterable

from mspllar.analysis.computing.far_tail import FarTail
from mspllar.analysis.computing.outlook import CAPITAL_LEVEL, Outlook
from mspllar.analysis.computing.scenario_paths import usual_horizon
from mspllar.analysis.sentences import average_sentences, loss_sentences
from mspllar.analysis.sentences.effect_sentences import effect_p_values
from mspllar.analysis.sentences.loss_sentences import under_scenario
from mspllar.analysis.sentences.regime_sentences import fixed_in, is_driven, switching_effects, wald_caution
from mspllar.analysis.state.plan import HELD
from mspllar.analysis.words.labels import ESTIMATOR_WORDS, span_text
from mspllar.analysis.words.regime_names import seen_regimes
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.switching import Result
from mspllar.studies.stress import WEIGHTED
from mspllar.studies.weighing import SURE
from mspllar.text import amount, chance, listed, plural, simulated

_AVERAGED = "allow for not knowing the right explanation or its estimates"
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


def finding(outlook: Outlook) -> str:
    labels, periods = outlook.analysis.labels, outlook.periods
    table = outlook.test.table().drop(WEIGHTED, errors="ignore").sort_values("mean", kind="stable")
    follows = len(next(iter(outlook.covariates.values()))) == len(periods)
    horizon = f"{'next ' if follows else ''}{plural(len(periods), labels.period)}, {span_text(*periods[[0, -1]])}"
    if outlook.test.exposures and not any(outlook.test.exposures.values()):
        return f"Over the {horizon}, no {labels.noun} can happen, because the exposure is zero."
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
    result, keys = outlook.analysis.result, list(outlook.analysis.inputs.settings.keys)
    if len(outlook.covariates) < 2 or not keys or not isinstance(result, Result):
        return ""
    uncertain = "so the difference between the scenarios is uncertain."
    if outlook.evidence:
        is_clear = average_sentences.has_clear_covariate(outlook.analysis, outlook.evidence)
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
    spells, periods = listed(each.replace("~", " to ") for each in tail.spells), f"{outlook.analysis.labels.period}s"
    now, then = (
        simulated(each.quantile(CAPITAL_LEVEL), each.quantile_error(CAPITAL_LEVEL))
        for each in (tail.with_them, tail.without)
    )
    them = f"those {periods}" if "~" in tail.spells[0] or tail.spells[1:] else f"that {periods[:-1]}"
    return (
        f"The far tail rests on {spells}. The total that is passed once in a hundred is {now}, and without {them} it "
        f"would be {then}. If nothing like that can happen again, mark {them} as exceptional."
    )


def what_is_held(outlook: Outlook) -> str:
    """The first scenario that a visitor meets has a name that does not explain itself."""
    return f"“{HELD}” keeps the covariates at their last values." if HELD in outlook.covariates else ""


def what_happened(outlook: Outlook) -> str:
    later, noun = outlook.later_counts, outlook.analysis.labels.noun
    return f"In fact that time saw {amount(later.sum())} {noun}." if len(later) == len(outlook.periods) else ""


def _doubt_of_contagion(outlook: Outlook) -> str:
    """Why the gap cannot be credited to contagion; empty if it can."""
    analysis, evidence = outlook.analysis, outlook.evidence
    if analysis.evidence and analysis.evidence.overturned is not None:
        grouping = analysis.inputs.series.grouping
        return f"But the counts by {grouping} show little sign of contagion, so the true gap may be nothing."
    if evidence:
        allowed = f"That allows for a probability of {chance(evidence.contagion)} that there is contagion at all"
        return "" if evidence.contagion > SURE else f"{allowed}, so the true gap may be nothing."
    result, noun = analysis.switching, analysis.labels.noun
    echoes = result.echo(2 * usual_horizon(analysis)).loc[seen_regimes(result)]
    if (fixed_in(result, result.specification.lag_names)[echoes.index] & (echoes.estimate != 0)).any():
        return "Contagion is fixed here, not estimated, so the gap is an assumption."
    if not ((echoes.p_value < SIGNIFICANCE / len(echoes)) & (echoes.estimate > 0)).any():
        return f"This fit does not show clearly that past {noun} raise later ones, so any gap may be chance."
    return ""


def capital_finding(outlook: Outlook) -> str:
    """For the weighted result if there is one, and otherwise for the worst scenario."""
    analysis, test = outlook.analysis, outlook.test
    result, noun = analysis.result, analysis.labels.noun
    if outlook.evidence and outlook.evidence.overturned is not None:
        return average_sentences.set_aside(analysis)
    if not (outlook.evidence or result.model.has_contagion):
        return "This model has no contagion term to switch off."
    name = test.leading
    row = test.capital(CAPITAL_LEVEL).loc[name]
    on, off = (_figures(outlook, name, contagion)[f"{CAPITAL_LEVEL:.0%}"] for contagion in (True, False))
    figures = (
        f"The total that is passed once in a hundred{under_scenario(name)} is {on} {noun}, and {off} with contagion "
        "switched off at the same mean."
    )
    if _runs_away(outlook, test.probabilities or [name]):
        return f"{figures} That forecast runs past the data, so the gap says little about contagion."
    if not isinstance(result, Result):  # only a tested echo lets the gap be called contagion
        return figures
    if doubt := _doubt_of_contagion(outlook):
        return f"{figures} {doubt}"
    if not (row.clear and row.shortfall > row.shortfall_off and row.understated >= 0.005):
        return f"{figures} Contagion does not clearly widen this tail."
    claim = f"contagion understates capital (that total less the mean) by {row.understated:.0%}."
    if "sizes" in outlook.capital_sources.index:
        in_losses = test.capital(CAPITAL_LEVEL, "loss").loc[name]
        share = f"{in_losses.understated:.0%}" if in_losses.clear else "too small to tell from the simulation's error"
        claim += f" That is in numbers of {noun}. In losses, whose sizes vary too, the share is {share}."
    return (
        f"{figures} Ignoring {claim}"
        if outlook.evidence
        else f"{figures} In this model, ignoring {claim}{wald_caution(result)}"
    )


def method(outlook: Outlook) -> str:
    result = outlook.analysis.result
    doubts = f"{ESTIMATOR_WORDS[result.estimator].estimation_error} the uncertainty of the estimates"
    return (
        f"The figures come from simulated paths, and {_AVERAGED if outlook.evidence else doubts}. A column such as 99% "
        "is the total that is passed once in a hundred; the expected shortfall (ES) is the mean of the totals "
        "beyond it. A ± is how far another seed could move a figure, at 95%."
        + ("" if result.data.exposure is None else " The exposure keeps its last value unless a scenario gives it.")
    )


def details(outlook: Outlook, problem: str) -> list[str]:
    """All that follows the `finding` in a report."""
    weight = "" if outlook.evidence else average_sentences.model_weight(outlook.analysis)
    found = [weight, what_happened(outlook), problem, *outlook.notes, *outlook.warnings]
    found += [
        gentler_transform(outlook),
        idle_covariates(outlook),
        outlook.unweighted,
        outlook.no_losses,
        loss_sentences.assumptions(outlook),
        loss_sentences.capital(outlook),
        capital_finding(outlook),
        SWITCHED_OFF * outlook.has_contagion,
    ]
    return [*found, loss_sentences.how_built(outlook), method(outlook)]

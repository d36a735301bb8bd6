"""Sentences about effects averaged over the explanations. None claims contagion unless the verdict does."""

import numpy as np
import pandas as pd

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.computing.scenario_paths import usual_horizon
from mspllar.analysis.sentences.effect_sentences import interval, lags_in_mean, more_or_fewer, number
from mspllar.analysis.words.labels import SOURCES, span_text
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.studies.verdict import Evidence
from mspllar.studies.weighing import SURE, band_of
from mspllar.text import capitalised, chance, listed, plural

_SOURCES = {"economy": "the economy", "hidden_risk": "a hidden risk", "contagion": "contagion"}
_NEGLIGIBLE = 0.005  # a share
METHOD = (
    "These figures average over all the explanations, each as far as it is probable. So the counts, covariates, "
    "exposure and lags matter, and the choice of regimes, distribution and estimator does not."
)


def verdict(analysis: Analysis, evidence: Evidence) -> str:
    return evidence.headline(analysis.labels.noun, analysis.inputs.series.grouping)


def set_aside(analysis: Analysis) -> str:
    return f"Contagion is left out, because the counts by {analysis.inputs.series.grouping} show little sign of it."


def possible_sources(analysis: Analysis, evidence: Evidence) -> list[str]:
    is_absent = {"economy": not analysis.inputs.settings.keys, "contagion": evidence.overturned is not None}
    return [name for name in SOURCES if not is_absent.get(name)]


def model_weight(analysis: Analysis) -> str:
    """How far the evidence supports the chosen model."""
    result, evidence = analysis.result, analysis.evidence
    if evidence is None:
        return (
            "There is no verdict to judge this model by, so what it credits to contagion or to a covariate may be a "
            "hidden risk."
        )
    has = {"regimes": result.k_regimes > 1, "a hidden risk": result.specification.has_hidden_risk}
    has["contagion"] = result.model.has_contagion
    kind = listed(name for name in has if has[name]) or "no regimes, hidden risk or contagion"
    if has["contagion"] and evidence.overturned is not None:
        return (
            f"This model has contagion, of which the counts by {analysis.inputs.series.grouping} show little sign. "
            "So trust the effects and forecasts of all the explanations more."
        )
    weight = evidence.weight_of(result)
    given = f"The evidence gives a probability of {chance(weight)} to models like this one, with {kind}"
    return (
        f"{given}." if weight > SURE else f"{given}, so trust the effects and forecasts of all the explanations more."
    )


def covariate_groups(analysis: Analysis) -> dict[str, list[str]]:
    """By title, each covariate's columns. Its lags are judged together, since each hides the others."""
    labels, groups = analysis.labels, lags_in_mean(analysis, drivers_too=True)
    return {
        labels.term(names[0]) if len(names) == 1 else f"{analysis.inputs.covariates[key].title}, at all its lags": names
        for key, names in groups.items()
    }


def effects(analysis: Analysis, evidence: Evidence, steps: int = 1) -> pd.DataFrame:
    return evidence.covariate_effects(steps, together=covariate_groups(analysis))


def _are_clear(found: pd.DataFrame) -> pd.Series:
    """The 5% is shared among the covariates."""
    return found.p_value < SIGNIFICANCE / max(len(found), 1)


def has_clear_covariate(analysis: Analysis, evidence: Evidence) -> bool:
    return bool(_are_clear(effects(analysis, evidence)).any())


def busiest(analysis: Analysis, evidence: Evidence) -> tuple[object, object]:
    """The first and last period of the stretch, as long as a usual horizon, with the most expected counts."""
    totals = evidence.attribution().sum(axis=1)
    length = min(usual_horizon(analysis), len(totals))
    first = int(np.convolve(totals, np.ones(length), "valid").argmax())
    return totals.index[first], totals.index[first + length - 1]


def _split(analysis: Analysis, evidence: Evidence, shares: pd.DataFrame) -> str:
    """Only a source that is surely at work is given a share. The others get their upper limit."""
    sources = [name for name in possible_sources(analysis, evidence) if name in _SOURCES]
    table = shares.loc[sources].sort_values("estimate", ascending=False)
    at_work = {
        "economy": "economy" in sources and has_clear_covariate(analysis, evidence),
        "hidden_risk": evidence.hidden_state > SURE,
        "contagion": evidence.contagion > SURE,
    }
    sure = table[[at_work[name] for name in table.index]]
    claims = [
        f"{_SOURCES[name]} {'for' if place else 'accounts for'} "
        f"{row.estimate:.0%} ({100 * row.lower:.0f} to {row.upper:.0%})"
        for place, (name, row) in enumerate(sure.iterrows())
    ]
    limits = [
        f"{_SOURCES[name]} {'for' if place else 'may account for'} "
        + ("under 1%" if row.upper < 2 * _NEGLIGIBLE else f"up to {row.upper:.0%}")
        for place, (name, row) in enumerate(table.drop(sure.index).iterrows())
    ]
    doubt = f"{listed(limits)}, or for none" if limits else ""
    if not claims:
        return f"{doubt}."
    return f"{listed(claims)}. {capitalised(doubt)}." if limits else f"{listed(claims)}."


def sources(analysis: Analysis, evidence: Evidence) -> str:
    return f"Of the expected {analysis.labels.noun}, {_split(analysis, evidence, evidence.shares())}"


def when(analysis: Analysis, evidence: Evidence) -> str:
    ends = busiest(analysis, evidence)
    return f"In the busiest spell, {span_text(*ends)}, {_split(analysis, evidence, evidence.shares(*ends))}"


def how_split(analysis: Analysis) -> str:
    return (
        f"The baseline is the {analysis.labels.noun} to expect with every source at its calmest, and holds any trend "
        "and seasons. The layers show the average over the explanations, so a doubtful source still has one. Regimes "
        "count as a hidden risk. Intervals hold 95%."
    )


def echo_is_worth_showing(evidence: Evidence, steps: int) -> bool:
    return band_of(evidence.contagion) >= 0 and evidence.impulse_response(steps).estimate.count() > 0


def echo(analysis: Analysis, evidence: Evidence, steps: int) -> str:
    if evidence.overturned is not None:
        return set_aside(analysis)
    labels, is_sure = analysis.labels, evidence.contagion > SURE
    probability = f"the probability of contagion is {chance(evidence.contagion)}"
    if band_of(evidence.contagion) < 0:
        return f"There is little sign of an echo: {probability}."
    if not echo_is_worth_showing(evidence, steps):
        return f"The lags are too long for anything to follow within {plural(steps, labels.period)}."
    row = evidence.echo(steps, if_contagious=not is_sure).iloc[0]
    doubt = f"There may be no echo at all: {probability}."
    follows = (
        f"extra is followed by about {more_or_fewer(row.estimate)} {labels.noun} within {plural(steps, labels.period)} "
        f"({interval(row)}), half of them within {plural(int(row.half_within), labels.period)}."
    )
    return f"One {follows}" if is_sure else f"{doubt} If there is contagion, one {follows}"


def covariates(analysis: Analysis, evidence: Evidence) -> list[str]:
    """A sentence for each."""
    if not analysis.inputs.settings.keys:
        return ["There is no covariate, so whatever the economy does is counted as a hidden risk."]
    labels, steps = analysis.labels, usual_horizon(analysis)
    now, later, sentences = effects(analysis, evidence), effects(analysis, evidence, steps), []
    for title, row in now.iterrows():
        if row.p_value >= SIGNIFICANCE:
            sentences.append(f"{title}: no clear effect (95% interval {number(row.lower)} to {number(row.upper)}%).")
            continue
        if not _are_clear(now)[title]:
            sentences.append(
                f"{title}: an effect is possible (95% interval {number(row.lower)} to {number(row.upper)}%), but among "
                f"{len(now)} covariates one can look so by chance."
            )
            continue
        lasting = f", and {more_or_fewer(later.estimate[title], '%')} once it has lasted {plural(steps, labels.period)}"
        sentences.append(
            f"{title}: one standard deviation more goes with {more_or_fewer(row.estimate, '%')} {labels.noun} in the "
            f"same {labels.period}{lasting if steps > 1 and later.p_value[title] < SIGNIFICANCE else ''}."
        )
    return sentences

"""Effects averaged over the explanations. No sentence claims contagion unless the verdict does."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.labels import SOURCES, Labels, span_text
from mspllar.analysis.scenario_paths import usual_horizon
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.sections.blocks import Blocks, Chart, Download, Folded, Heading, Lead, Link, Note, Table, Text
from mspllar.sections.canvas import (
    AMBER,
    GREY,
    PURPLE,
    TEAL,
    Spec,
    axis,
    band,
    count_axis,
    dots,
    faded,
    figure,
    line,
    thinned,
    time_figure,
    times,
)
from mspllar.sections.effects.chosen_model import (
    PERCENT_ENDS,
    at_once_and_later,
    echo_heading,
    interval_text,
    lags_in_mean,
    more_or_fewer,
    over_time,
)
from mspllar.sections.tables import by_period, headed
from mspllar.studies.verdict import Evidence
from mspllar.studies.weighing import SURE, band_of
from mspllar.text import capitalised, chance, listed, plural

_SOURCE_COLOURS = {"baseline": GREY, "economy": TEAL, "hidden_risk": AMBER, "contagion": PURPLE}


_SOURCES = {"economy": "the economy", "hidden_risk": "a hidden risk", "contagion": "contagion"}
_NEGLIGIBLE = 0.005  # a share


def set_aside(analysis: Analysis) -> str:
    return f"Contagion is left out, because the counts by {analysis.series.grouping} show little sign of it."


def possible_sources(analysis: Analysis, evidence: Evidence) -> list[str]:
    is_absent = {"economy": not analysis.settings.keys, "contagion": evidence.overturned is not None}
    return [name for name in SOURCES if not is_absent.get(name)]


def covariate_groups(analysis: Analysis) -> dict[str, list[str]]:
    """By title, each covariate's columns. Its lags are judged together, since each hides the others."""
    labels = analysis.labels
    groups = lags_in_mean(analysis, drivers_too=True)
    return {
        labels.term(names[0]) if len(names) == 1 else f"{analysis.inputs.covariates[key].title}, at all its lags": names
        for key, names in groups.items()
    }


def average_effects(analysis: Analysis, evidence: Evidence, steps: int = 1) -> pd.DataFrame:
    return evidence.covariate_effects(steps, together=covariate_groups(analysis))


def _are_clear(found: pd.DataFrame) -> pd.Series:
    """The 5% is shared among the covariates."""
    return found.p_value < SIGNIFICANCE / max(len(found), 1)


def has_clear_covariate(analysis: Analysis, evidence: Evidence) -> bool:
    return bool(_are_clear(average_effects(analysis, evidence)).any())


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


def sources_finding(analysis: Analysis, evidence: Evidence) -> str:
    return f"Of the expected {analysis.labels.noun}, {_split(analysis, evidence, evidence.shares())}"


def busiest_finding(analysis: Analysis, evidence: Evidence) -> str:
    ends = busiest(analysis, evidence)
    return f"In the busiest spell, {span_text(*ends)}, {_split(analysis, evidence, evidence.shares(*ends))}"


def echo_is_worth_showing(evidence: Evidence, steps: int) -> bool:
    return band_of(evidence.contagion) >= 0 and evidence.impulse_response(steps).estimate.count() > 0


def average_echo(analysis: Analysis, evidence: Evidence, steps: int) -> str:
    if evidence.overturned is not None:
        return set_aside(analysis)
    labels = analysis.labels
    is_sure = evidence.contagion > SURE
    probability = f"the probability of contagion is {chance(evidence.contagion)}"
    if band_of(evidence.contagion) < 0:
        return f"There is little sign of an echo: {probability}."
    if not echo_is_worth_showing(evidence, steps):
        return f"The lags are too long for anything to follow within {plural(steps, labels.period)}."
    row = evidence.echo(steps, if_contagious=not is_sure).iloc[0]
    doubt = f"There may be no echo at all: {probability}."
    follows = (
        f"extra is followed by about {more_or_fewer(row.estimate)} {labels.noun} within {plural(steps, labels.period)} "
        f"({interval_text(row)}), half of them within {plural(int(row.half_within), labels.period)}."
    )
    return f"One {follows}" if is_sure else f"{doubt} If there is contagion, one {follows}"


def average_covariates(analysis: Analysis, evidence: Evidence) -> list[str]:
    """A sentence for each."""
    if not analysis.settings.keys:
        return ["There is no covariate, so whatever the economy does is counted as a hidden risk."]
    labels = analysis.labels
    steps = usual_horizon(analysis)
    now = average_effects(analysis, evidence)
    later = average_effects(analysis, evidence, steps)
    sentences = []
    for title, row in now.iterrows():
        if row.p_value >= SIGNIFICANCE:
            sentences.append(f"{title}: no clear effect ({interval_text(row)}%).")
            continue
        if not _are_clear(now)[title]:
            sentences.append(
                f"{title}: an effect is possible ({interval_text(row)}%), but among "
                f"{len(now)} covariates one can look so by chance."
            )
            continue
        lasting = f", and {more_or_fewer(later.estimate[title], '%')} once it has lasted {plural(steps, labels.period)}"
        sentences.append(
            f"{title}: one standard deviation more goes with {more_or_fewer(row.estimate, '%')} {labels.noun} in the "
            f"same {labels.period}{lasting if steps > 1 and later.p_value[title] < SIGNIFICANCE else ''}."
        )
    return sentences


def sources_chart(sources: pd.DataFrame, counts: pd.Series, labels: Labels) -> go.Figure:
    """The expected counts in layers, under the counts that were seen."""
    sources = sources.iloc[thinned(sources.sum(axis=1))]
    traces = []
    for name, values in sources.items():
        layer: Spec = {
            "stackgroup": "sources",
            "fillcolor": faded(_SOURCE_COLOURS[name], 0.85),
            "yhoverformat": ",.3~r",
        }
        traces.append(line(values, SOURCES[name], _SOURCE_COLOURS[name], 0, **layer))
    traces.append(dots(times(sources.index), counts[sources.index], "Observed", faded(GREY, 0.7), 3))
    chart = time_figure(sources.index, [(traces, count_axis(labels), 1.0)], 380, labels.recessions)
    return chart.update_xaxes(range=times(sources.index[[0, -1]]))


def average_echo_chart(responses: pd.DataFrame, labels: Labels) -> go.Figure:
    median = line(responses.estimate, "If there is contagion", PURPLE, 2.5, mode="lines+markers")
    x_axis = axis(f"{capitalised(labels.period)}s after one extra")
    y_axis = axis(f"Extra {labels.noun}", 22)
    traces = [*band(responses.lower, responses.upper, "95% band", PURPLE, 0.2), median]
    return figure(traces, 260, xaxis=x_axis, yaxis=y_axis | {"rangemode": "tozero"}, hovermode="x unified")


def _share_table(analysis: Analysis, evidence: Evidence) -> pd.DataFrame:
    ends = busiest(analysis, evidence)
    table = pd.concat({"Whole sample": evidence.shares(), span_text(*ends): evidence.shares(*ends)})
    table = table[table.index.isin(possible_sources(analysis, evidence), level=1)]
    headings = {"estimate": "Share", "lower": "Share, lower 95%", "upper": "Share, upper 95%"}
    return headed(table, headings).rename(index=SOURCES, level=1).rename_axis(["When", "Source"])


def _percent_table(analysis: Analysis, evidence: Evidence, steps: int) -> pd.DataFrame:
    tables = [
        headed(average_effects(analysis, evidence, after), PERCENT_ENDS).add_prefix(f"{when}, ")
        for when, after in at_once_and_later(analysis.labels, steps).items()
    ]
    return pd.concat(tables, axis=1).rename_axis("Covariate")


def average(analysis: Analysis, evidence: Evidence) -> Blocks:
    labels = analysis.labels
    steps = usual_horizon(analysis)
    sources = evidence.attribution()
    yield Lead(sources_finding(analysis, evidence))
    shown = sources[possible_sources(analysis, evidence)]
    yield Chart("The expected counts over time, by source", sources_chart, shown, analysis.result.counts, labels)
    yield Text(busiest_finding(analysis, evidence))
    yield Note(
        f"The baseline is the {labels.noun} to expect with every source at its calmest, and holds any trend and "
        "seasons. The layers show the average over the explanations, so a doubtful source still has one. Regimes "
        "count as a hidden risk. Intervals hold 95%.",
        *evidence.remarks,
    )
    yield Folded(
        "All the shares",
        Table("Shares by source", _share_table(analysis, evidence)),
        Download("Sources", lambda: by_period(headed(sources, SOURCES), labels)),
    )
    yield echo_heading(labels)
    yield Text(average_echo(analysis, evidence, 2 * steps))
    if echo_is_worth_showing(evidence, 2 * steps):
        responses = evidence.impulse_response(2 * steps)
        yield Chart("What follows one extra, if there is contagion", average_echo_chart, responses, labels)
    yield Heading("What does the economy do?", "The later figure includes feedback and contagion.")
    yield from map(Text, average_covariates(analysis, evidence))
    if analysis.settings.keys:
        yield Table("Average effects in percent", _percent_table(analysis, evidence, steps))
    else:
        yield Link("covariates", "Add a covariate to see its effect")
    yield Note(
        "These figures average over all the explanations, each as far as it is probable. So the counts, covariates, "
        "exposure and lags matter, and the choice of regimes, distribution and estimator does not."
    )


def effects_over_time(analysis: Analysis) -> Blocks:
    """beta(t) needs regimes that last through all the draws, so it is the chosen model's."""
    for key in analysis.settings.exog_names:
        yield from over_time(analysis, key, f"{analysis.labels.term(key)}: its effect over time, β(t)")
    if analysis.settings.exog_names:
        yield Note("β(t) is from the chosen model. The figures above it come from all the explanations.")

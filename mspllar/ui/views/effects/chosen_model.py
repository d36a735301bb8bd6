"""The chosen model's own effects, regime by regime."""

from functools import partial

import streamlit as st

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.computing.scenario_paths import usual_horizon
from mspllar.analysis.sentences import effect_sentences, regime_sentences
from mspllar.analysis.tables import fit_tables
from mspllar.analysis.words.labels import ESTIMATOR_WORDS
from mspllar.charts.fit import decomposition_chart, echo_chart, effect_chart
from mspllar.exports import switching_sections
from mspllar.ui import navigation, page
from mspllar.ui.views import weighing
from mspllar.ui.widgets import show


def over_time(analysis: Analysis, key: str, title: str, with_tests: bool = True) -> None:
    """beta(t). Without the model's own tests, it cannot contradict the average's."""
    result, labels = analysis.switching, analysis.labels
    weights = ESTIMATOR_WORDS[result.estimator].band
    hint = f"The chart weighs each regime's coefficient by the regime's smoothed probability. The band {weights}."
    show.heading(title, hint)
    if with_tests:
        show.text(effect_sentences.covariate_effect(result, labels, key), effect_sentences.difference(result, key))
    chart = effect_chart(result, key, analysis.inputs.series.is_example)
    show.chart(chart, f"Effect of {labels.term(key)} over time")
    unit, spread = labels.units[key], analysis.inputs.sample.exog[key].std(ddof=0)
    show.note(f"One standard deviation is {spread:,.4g}.", f"Unit: {unit}." if unit else "")


def view(analysis: Analysis) -> None:
    result, labels, recessions = analysis.switching, analysis.labels, analysis.inputs.series.is_example
    keys, steps = analysis.inputs.settings.exog_names, usual_horizon(analysis)

    show.lead(effect_sentences.decomposition(result, labels))
    weight_place, doubt_place = st.empty(), st.empty()
    show.note(effect_sentences.cautions(result))
    show.chart(decomposition_chart(result, recessions), "Level, systematic risk and contagion over time")
    page.doubt_regimes(analysis, doubt_place)
    show.text(
        "The parts add up to the total. Systematic risk is what the covariates add by being above or below their "
        f"means, and contagion is the same for earlier {labels.noun}. The level holds the regimes, and any trend and "
        "seasons. A typical move is one standard deviation of a part."
    )

    if regime_sentences.is_driven(result):
        section = switching_sections.switching(analysis)
        show.heading(
            "What tips the series into another regime?", "The odds of a move are its chance over that of staying."
        )
        show.text(*section.details)
        for title, chart in section.charts.items():
            show.chart(chart, title)
        show.note(section.method, "The table is for one standard deviation more.")
        show.table(section.tables[switching_sections.SWITCHING], switching_sections.SWITCHING)
        show.csv_button(partial(fit_tables.switching, result, labels), "Chances of switching", "Chances by period, CSV")
    else:
        show.note(*(regime_sentences.switching(result, labels, name) for name in result.data.drivers))

    if result.specification.lags:
        show.heading(
            f"How many {labels.noun} follow one extra?", "Those that follow from those that follow are included."
        )
        show.text(*effect_sentences.echo(result, labels, 2 * steps))
        show.chart(echo_chart(result, labels, 2 * steps), "Extra counts after one extra, by regime")
        show.table(fit_tables.echo(result, labels, 2 * steps), "Echo")

    for key in effect_sentences.lags_in_mean(analysis):
        if together := effect_sentences.lags_together(analysis, key):
            show.heading(f"Several lags of {analysis.inputs.covariates[key].title}")
            show.text(
                together,
                "Each lag's own effect, below, holds the others still. Lags move together, so it is less certain.",
            )
    for key in keys:
        over_time(analysis, key, f"Effect of {labels.term(key)}")
    if keys:
        show.heading("One standard deviation more, in percent", "The later figure includes feedback and contagion.")
        show.table(fit_tables.percent_effects(result, labels, keys, steps), "Effects in percent")
    if not analysis.inputs.settings.keys:
        navigation.page_link("covariates", "Add a covariate to see its effect over time")
    elif result.k_regimes > 1 and not result.data.drivers:
        navigation.page_link(
            "covariates", "What tips the series into another regime? Let a covariate act on the switching"
        )
    show.csv_button(fit_tables.effects(result, labels), "Effects", "Parts and effects by period, CSV")
    weighing.model_weight(analysis, weight_place)

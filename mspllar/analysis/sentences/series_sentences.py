"""Sentences about the series of a total. Each allows for how many series, or pairs of them, were looked at."""

from mspllar.analysis.computing.by_series import BySeries, SeriesOutlook
from mspllar.analysis.computing.outlook import CAPITAL_LEVEL
from mspllar.analysis.sentences.loss_sentences import losses_in_their_unit, under_scenario
from mspllar.analysis.words.digits import two_digits
from mspllar.analysis.words.labels import span_text
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.sources.frequency import period_label
from mspllar.studies.panel_verdict import PanelEvidence
from mspllar.studies.weighing import SURE
from mspllar.text import listed, plural, simulated

_MOST_NAMED = 4
_CLEARLY_LARGER = 1.25  # times the next part of the tail; the estimates of equal series differ too


def _first_few(words: list[str]) -> str:
    rest = len(words) - _MOST_NAMED
    return listed(words if rest <= 1 else [*words[:_MOST_NAMED], f"{rest} more"])


def heat(parts: BySeries) -> str:
    labels = parts.analysis.labels
    what = f"expected number of {labels.noun}" if parts.exposure is None else f"estimated rate of {labels.noun}"
    return f"Each row is the {what} in one {parts.grouping}, as a multiple of its own average. Seasons are taken out."


def running_hot(parts: BySeries) -> str:
    table, when = parts.latest, period_label(parts.counts.index[-1])
    level = "expected count" if parts.exposure is None else "rate"
    if table.hot.any():
        named = [f"{name} ({two_digits(row.multiple)} times)" for name, row in table[table.hot].iterrows()]
        return f"In {when}, the {level} is clearly above its own average for {_first_few(named)}."
    return f"In {when}, no {parts.grouping}'s {level} is clearly above its own average."


def leads(parts: BySeries) -> str:
    found, noun = parts.leads, parts.analysis.labels.noun
    tried = f"after allowing for the {len(found):,} pairs that were tried"
    if (clear := found[found.p_value < SIGNIFICANCE]).empty:
        return f"No {parts.grouping} clearly leads another, {tried}."
    pairs = [f"{row.leader} leads {row.follower}" for row in clear.itertuples()]
    return (
        f"{_first_few(pairs)}, even {tried}. More {noun} than expected in a leader are followed by more in the other. "
        "One shock that reaches them at different times would do that too, so it is no proof of contagion."
    )


def sources(parts: BySeries) -> str:
    labels = parts.analysis.labels
    return (
        f"Each chart has the expected {labels.noun} a {labels.period}, on its own scale. The baseline is what to "
        "expect with every source at its calmest, and holds any trend and seasons. The layers average over the "
        "explanations, so a doubtful source still has one."
    )


def hidden_in_the_total(evidence: PanelEvidence) -> str:
    """The Overview asks the series only when the total leans toward contagion, so it can miss what they show."""
    is_found = evidence.converged and evidence.contagion > SURE
    return "Adding the series up can hide this, so trust it over the Overview's verdict." if is_found else ""


def why_it_differs(parts: BySeries) -> str:
    each = parts.grouping
    return (
        f"The Overview starts from the total, in which contagion and a hidden risk can look much alike. This page also "
        f"sees the {each} of each case, and gives every {each} a hidden risk of its own. So it can rule out contagion "
        "that the total leaves open, or find contagion that the total hides. It is another model, so its forecast of "
        "the total differs from the Forecast page's."
    )


def method(evidence: PanelEvidence) -> str:
    return (
        f"The verdict compares {len(evidence.table)} explanations, and the truth may be none of them. Each has a "
        "shared hidden risk and one for each series, and half the weight is on no contagion before the data are seen. "
        "The window, covariates, exposure and seasons matter. The choice of regimes, lags, distribution and estimator "
        "does not."
    )


def tail(parts: BySeries, ahead: SeriesOutlook) -> str:
    test, labels, name = ahead.test, parts.analysis.labels, ahead.test.leading
    periods, is_loss = next(iter(test.forecasts.values())).mean.index, ahead.measure == "loss"
    whole, error = (each(ahead.measure).loc[name] for each in (test.table, test.errors))
    mean, worst = (simulated(whole[key], error[key]) for key in ("mean", f"ES {CAPITAL_LEVEL:.0%}"))
    what = (
        losses_in_their_unit(ahead)
        if test.amount is not None
        else f"weighted {labels.noun}"
        if is_loss
        else labels.noun
    )
    sentence = (
        f"Over {span_text(periods[0], periods[-1])}{under_scenario(name)}, the expected {what} add up to {mean}. In "
        f"the worst {1 - CAPITAL_LEVEL:.0%} of outcomes they average {worst}."
    )
    table = test.by_series(CAPITAL_LEVEL, ahead.measure).sort_values("contribution", ascending=False)
    first, second = table.iloc[0], table.iloc[1]
    if first.contribution - _CLEARLY_LARGER * second.contribution <= 2 * (first.std_error + second.std_error):
        return sentence
    share = first.contribution / table.contribution.sum()
    return f"{sentence} The largest part of that, {share:.0%} by our estimate, comes from {first.name}."


def tail_method(parts: BySeries, ahead: SeriesOutlook) -> str:
    paths = len(next(iter(ahead.test.forecasts.values())).paths)
    sizes = (
        f" Amounts and loss rates are those under Forecast, unless a {parts.grouping} has its own. They are drawn "
        "independently of the counts."
    )
    return (
        f"All series are simulated together on {plural(paths, 'path')}, so their bad times coincide as they do in the "
        f"data. “ES 99% alone” is the mean of one {parts.grouping} in its own worst 1%. “Part of the tail” is its mean "
        f"in the total's worst 1%, so those parts add up. A ± is how far another seed could move a figure, at 95%."
        f"{sizes * (ahead.test.amount is not None)}"
    )

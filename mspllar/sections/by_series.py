"""The series of a total. Each sentence allows for how many series, or pairs of them, were looked at."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.by_series import BySeries
from mspllar.analysis.digits import two_digits
from mspllar.analysis.labels import span_text
from mspllar.analysis.outlook import TAIL_LEVEL, Outlook, look_ahead
from mspllar.analysis.scenario_paths import usable_paths
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.explanations.catalogue import OF_A_PANEL
from mspllar.sections.blocks import Blocks, Caution, Chart, Download, Folded, Heading, Lead, Note, Slot, Table, Text
from mspllar.sections.canvas import (
    AMBER,
    GREY,
    PURPLE,
    REGIMES,
    TEAL,
    Spec,
    axis,
    faded,
    figure,
    line,
    literal,
    time_axis,
    times,
)
from mspllar.sections.forecast.lending import lending, which_loans
from mspllar.sections.forecast.losses import by_scenario, in_their_unit, under_scenario
from mspllar.sections.tables import ENDS, YES_NO, by_period, headed, with_errors
from mspllar.sources.periods import period_label
from mspllar.studies.panel_verdict import PanelEvidence
from mspllar.studies.weighing import SURE
from mspllar.text import amount, capitalised, listed, plural, simulated

_SOURCES = {
    "baseline": "Baseline",
    "economy": "Economy",
    "shared_risk": "Shared risk",
    "own_risk": "Own risk",
    "within": "Contagion within",
    "between": "Following the others",
}


_COLOURS = dict(zip(_SOURCES, (GREY, TEAL, AMBER, REGIMES[0], PURPLE, REGIMES[3]), strict=True))
# The middle is clear, so that an ordinary period looks like the page in both themes.
_COOL_TO_HOT = [[0, faded(REGIMES[0], 0.9)], [0.5, faded(GREY, 0.08)], [0.8, REGIMES[1]], [1, "#B3200E"]]
_MOST_COLUMNS = 600
_MOST_LAYER_POINTS = 160
_LONGEST_NAME = 26
_ROW_PIXELS = 30
_TILE_PIXELS = 135
_ACROSS = 2
_GAP = 0.06  # of the width, which on a phone just holds an axis' numbers


def _coarser(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Means of stretches, each under its first period."""
    length = -(-len(table) // most)
    return table.groupby(np.arange(len(table)) // length).mean().set_axis(table.index[::length])


def _short(name: str) -> str:
    return literal(name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…")


def heat_map(risk: pd.DataFrame) -> go.Figure:
    """`risk` is each series' rate as a multiple of its mean. The colours are on a log scale."""
    risk = _coarser(risk, _MOST_COLUMNS)
    logs = np.log(risk.to_numpy().T)
    rows = np.arange(risk.shape[1])
    most = next((each for each in (1.5, 2, 4) if np.nanquantile(logs, 0.99) <= np.log(each)), 8)
    ticks = {"tickvals": np.log([1 / most, 1, most]), "ticktext": [f"÷{most}", "Average", f"×{most}"]}
    cells: Spec = {"type": "heatmap", "x": times(risk.index), "y": rows, "z": logs.round(2), "ygap": 2}
    cells |= {"zmin": -np.log(most), "zmax": np.log(most), "colorscale": _COOL_TO_HOT}
    cells |= {
        "customdata": risk.to_numpy().T.round(2),
        "hovertemplate": "%{x}: %{customdata:.2~r} times<extra></extra>",
    }
    key = {"orientation": "h", "x": 0.97, "xanchor": "right", "y": 1, "ypad": 2, "len": 190, "lenmode": "pixels"}
    cells |= {"colorbar": ticks | key | {"thickness": 8, "outlinewidth": 0, "tickfont": {"size": 13}}}
    names = axis(
        "", tickvals=rows, ticktext=[*map(_short, risk)], autorange="reversed", showgrid=False, fixedrange=True
    )
    height = 90 + min(_ROW_PIXELS * len(rows), 20 * len(rows) + 70)
    margin = {"l": 10, "r": 10, "t": 5, "b": 10}
    return figure([cells], max(height, 200), xaxis=time_axis(risk.index) | {"title": {}}, yaxis=names, margin=margin)


def sources_by_series(attributions: Mapping[str, pd.DataFrame]) -> go.Figure:
    """A small stacked chart for each series, the largest first."""
    ordered = sorted(attributions, key=lambda name: -attributions[name].sum(axis=None))
    down = -(-len(ordered) // _ACROSS)
    traces = []
    titles = []
    layout = dict[str, Spec]()
    for k, name in enumerate(ordered):
        (row, column) = divmod(k, _ACROSS)
        table = _coarser(attributions[name], _MOST_LAYER_POINTS)
        left = column / _ACROSS + _GAP * column
        top = 1 - (row + 0.2) / down
        place = "" if k == 0 else k + 1
        across = {"domain": [left, left + 1 / _ACROSS - _GAP], "anchor": f"y{place}", "title": {}, "nticks": 5}
        layout[f"xaxis{place}"] = time_axis(table.index) | across | ({"matches": "x"} if k else {})
        upward = {"domain": [max(top - 0.62 / down, 0), top], "anchor": f"x{place}", "nticks": 4, "rangemode": "tozero"}
        layout[f"yaxis{place}"] = axis("") | upward
        for source, values in table.items():
            layer: Spec = {"stackgroup": "sources", "fillcolor": faded(_COLOURS[source], 0.85), "yhoverformat": ",.2~r"}
            layer |= {"xaxis": f"x{place}", "yaxis": f"y{place}", "legendgroup": source, "showlegend": k == 0}
            traces.append(line(values.round(4), _SOURCES[source], _COLOURS[source], 0, **layer))
        where = {"xref": "paper", "yref": "paper", "x": left, "y": top, "xanchor": "left", "yanchor": "bottom"}
        titles.append(where | {"text": f"<b>{_short(name)}</b>", "showarrow": False, "font": {"size": 13}})
    return figure(traces, 60 + _TILE_PIXELS * down, **layout, annotations=titles, hovermode="x unified")


_MOST_NAMED = 4
_CLEARLY_LARGER = 1.25  # times the next part of the tail; the estimates of equal series differ too


def _first_few(words: list[str]) -> str:
    rest = len(words) - _MOST_NAMED
    return listed(words if rest <= 1 else [*words[:_MOST_NAMED], f"{rest} more"])


def running_hot(parts: BySeries) -> str:
    table = parts.latest
    when = period_label(parts.counts.index[-1])
    level = "expected count" if parts.exposure is None else "rate"
    if table.hot.any():
        named = [f"{name} ({two_digits(row.multiple)} times)" for name, row in table[table.hot].iterrows()]
        return f"In {when}, the {level} is clearly above its own average for {_first_few(named)}."
    return f"In {when}, no {parts.grouping}'s {level} is clearly above its own average."


def surprises_finding(parts: BySeries) -> str:
    table = parts.surprises
    if table.empty:
        return ""
    named = [
        f"{name} ({amount(row['count'])}, against an expected {amount(row.expected)})"
        for name, row in table[table.unusual.astype(bool)].iterrows()
    ]
    period = parts.analysis.labels.period
    if named:
        return f"That {period} was unusual for {_first_few(named)}."
    return f"No {parts.grouping} had an unusual count in that {period}."


def leads_finding(parts: BySeries) -> str:
    found = parts.leads
    noun = parts.analysis.labels.noun
    tried = f"after allowing for the {len(found):,} pairs that were tried"
    if (clear := found[found.p_value < SIGNIFICANCE]).empty:
        return f"No {parts.grouping} clearly leads another, {tried}."
    pairs = [f"{row.leader} leads {row.follower}" for row in clear.itertuples()]
    return (
        f"{_first_few(pairs)}, even {tried}. More {noun} than expected in a leader are followed by more in the other. "
        "One shock that reaches them at different times would do that too, so it is no proof of contagion."
    )


def hidden_in_the_total(evidence: PanelEvidence) -> str:
    """The Overview asks the series only when the total leans toward contagion, so it can miss what they show."""
    is_found = evidence.converged and evidence.contagion > SURE
    return "Adding the series up can hide this, so trust it over the Overview's verdict." if is_found else ""


def tail_finding(ahead: Outlook, unit: str) -> str:
    test = ahead.test
    name = ahead.test.leading
    periods = ahead.periods
    whole, error = (each(ahead.measure).loc[name] for each in (test.table, test.errors))
    mean, worst = (simulated(whole[key], error[key]) for key in ("mean", f"ES {TAIL_LEVEL:.0%}"))
    sentence = (
        f"Over {span_text(periods[0], periods[-1])}{under_scenario(name)}, the expected {unit} add up to {mean}. In "
        f"the worst {1 - TAIL_LEVEL:.0%} of outcomes they average {worst}."
    )
    table = test.by_series(TAIL_LEVEL, ahead.measure).sort_values("contribution", ascending=False)
    first = table.iloc[0]
    second = table.iloc[1]
    if first.contribution - _CLEARLY_LARGER * second.contribution <= 2 * (first.std_error + second.std_error):
        return sentence
    share = first.contribution / table.contribution.sum()
    return f"{sentence} The largest part of that, {share:.0%} by our estimate, comes from {first.name}."


def attributions(parts: BySeries, evidence: PanelEvidence) -> dict[str, pd.DataFrame]:
    """By series, without the economy if the model has none."""
    unused = [] if parts.analysis.settings.keys else ["economy"]
    return {name: evidence.attribution(name).drop(columns=unused) for name in parts.counts}


def _share_table(parts: BySeries, evidence: PanelEvidence) -> pd.DataFrame:
    sums = pd.DataFrame({name: each.sum() for name, each in attributions(parts, evidence).items()}).T
    table = sums.div(sums.sum(axis=1), axis=0).rename(columns=lambda name: f"Share: {_SOURCES[name].lower()}")
    table.insert(0, capitalised(parts.analysis.labels.noun), parts.counts.sum(), allow_duplicates=True)
    return table.rename_axis(capitalised(parts.grouping))


def tail_table(parts: BySeries, ahead: Outlook, scenario: str) -> pd.DataFrame:
    found = ahead.test.by_series(TAIL_LEVEL, ahead.measure, scenario).sort_values("contribution", ascending=False)
    table = pd.DataFrame(
        {"Mean": found["mean"], "ES 99% alone": found.shortfall, "Part of the tail": found.contribution}
    )
    table["Share of the tail"] = found.contribution / (found.contribution.sum() or 1)
    errors = {"Mean": found.mean_error, "ES 99% alone": found.shortfall_error, "Part of the tail": found.std_error}
    return with_errors(table, pd.DataFrame(errors)).rename_axis(capitalised(parts.grouping))


def series_headline(parts: BySeries, evidence: PanelEvidence) -> Blocks:
    words = parts.analysis.labels.noun, parts.grouping
    yield Lead(evidence.headline(*words))
    yield Text(evidence.detail(*words), hidden_in_the_total(evidence))


def risks(parts: BySeries) -> Blocks:
    labels = parts.analysis.labels
    first = parts.first_look
    each = parts.grouping
    yield Chart(f"Risk over time, by {each}", heat_map, first.relative_risk)
    what = "expected number" if parts.exposure is None else "estimated rate"
    yield Note(
        f"Each row is the {what} of {labels.noun} in one {each}, as a multiple of its own average.",
        "Seasons are taken out.",
        *parts.notes,
    )
    yield from map(Caution, first.search_warnings)
    yield Heading("Who is running hot?", "“Clearly” and “unusual” allow for the number of series that were looked at.")
    yield Text(running_hot(parts), surprises_finding(parts), leads_finding(parts))
    yield Slot("series")
    latest = headed(parts.latest, {"multiple": "Multiple of its average", **ENDS}, capitalised(each))
    latest["Clearly above it"] = parts.latest.hot.map(YES_NO)
    yield Folded(
        "The latest risks with their intervals",
        Table("The latest risk by series", latest),
        Download("Counts by series", lambda: by_period(parts.counts, labels)),
        Download("Risk by series", lambda: by_period(first.relative_risk, labels)),
    )
    if len(leads := parts.leads[parts.leads.p_value < SIGNIFICANCE]):
        headings = {"leader": "Leader", "follower": "Follower", "z": "z", "p_value": "p-value, for all the pairs"}
        yield Folded("The clear leads", Table("The clear leads", headed(leads, headings)))


def sources(parts: BySeries, evidence: PanelEvidence) -> Blocks:
    labels = parts.analysis.labels
    each = parts.grouping
    found = attributions(parts, evidence)
    yield Chart(f"Expected {labels.noun} by source and {each}", sources_by_series, found)
    yield Note(
        f"Each chart has the expected {labels.noun} a {labels.period}, on its own scale. The baseline is what to "
        "expect with every source at its calmest, and holds any trend and seasons. The layers average over the "
        "explanations, so a doubtful source still has one."
    )
    difference = Text(
        "The Overview starts from the total, in which contagion and a hidden risk can look much alike. This also sees "
        f"the {each} of each case, and gives every {each} a hidden risk of its own. So it can rule out contagion that "
        "the total leaves open, or find contagion that the total hides. It is another model, so its forecast of the "
        "total differs from that under Forecast."
    )
    yield Folded("Why can this differ from the Overview's verdict?", difference)
    method = Text(
        f"The verdict compares {len(evidence.table)} explanations, and the truth may be none of them. Each has a "
        "shared hidden risk and one for each series, and half the weight is on no contagion before the data are seen. "
        "The window, covariates, exposure and seasons matter. The choice of regimes, lags, distribution and estimator "
        "does not. The shares are averages too, so they are no proof of a source."
    )
    table = headed(evidence.table, {"probability": "Probability", "log_evidence": "Log evidence"}, "Explanation")
    names = [capitalised(each), capitalised(labels.period)]
    yield Folded(
        "The explanations, and each source's share",
        method,
        Table("Explanations of the series", table.rename(index=lambda name: OF_A_PANEL[name].title)),
        Table("Average shares by series", _share_table(parts, evidence)),
        Download("Sources by series", lambda: pd.concat(found, names=names).rename(columns=_SOURCES)),
    )


def tails(parts: BySeries, ahead: Outlook, scenario: str) -> Blocks:
    test = ahead.test
    each = parts.grouping
    unit = in_their_unit(ahead) if ahead.measure == "loss" else parts.analysis.labels.noun
    yield Lead(tail_finding(ahead, unit))
    yield Text(which_loans(ahead))
    yield from map(Caution, [*ahead.problems, *ahead.warnings])
    tables = {name: tail_table(parts, ahead, name) for name in test.totals()}
    yield Note(f"The table is that{under_scenario(scenario)}." if len(tables) > 1 else "")
    yield Table("The tail by series", tables[scenario], unit, pd.concat(tables, names=["Scenario"]))
    yield Note(
        f"All series are simulated together on {plural(len(next(iter(test.forecasts.values())).paths), 'path')}, so "
        f"their bad times coincide as they do in the data. “ES 99% alone” is the mean of one {each} in its own worst "
        "1%. “Part of the tail” is its mean in the total's worst 1%, so those parts add up. A ± is how far another "
        "seed could move a figure, at 95%."
    )
    if test.amount is not None and not test.has_own_amounts:
        yield Note(
            f"Amounts and loss rates are those under Forecast, unless a {each} has its own. They are drawn "
            "independently of the counts."
        )
    yield Slot("stakes")
    yield Folded("The total, under each scenario", Table("Total of the series", by_scenario(test, ahead.measure), unit))
    yield from lending(ahead)


def by_series_section(parts: BySeries, evidence: PanelEvidence | None) -> Blocks:
    if evidence is None:
        yield Lead(f"The evidence has not been weighed. Ask for that under “By {parts.grouping}”.")
    else:
        yield from series_headline(parts, evidence)
    yield from risks(parts)
    if evidence and evidence.converged:
        yield Heading(f"Where did the {parts.analysis.labels.noun} come from?")
        yield from sources(parts, evidence)
        yield Heading("Who makes the tail?")
        ahead = look_ahead(usable_paths(parts.analysis, parts.analysis.plan), parts.analysis.views, evidence)
        yield from tails(parts, ahead, ahead.test.leading)

"""What drives the switching between regimes. In its charts a move has the colour of the regime that it enters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.digits import within
from mspllar.analysis.fitted import regimes_in_doubt
from mspllar.analysis.labels import Labels, regime_phrase, seen_regimes
from mspllar.inference.inference import FIXED
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.fit import Fit
from mspllar.models.switching import Result
from mspllar.sections.blocks import Blocks, Chart, Download, Heading, Note, Table, Text
from mspllar.sections.canvas import (
    GREY,
    Panel,
    Spec,
    axis,
    band,
    dots,
    faded,
    line,
    regime_colour,
    stacked_figure,
    thinned,
    time_figure,
)
from mspllar.sections.tables import ENDS, by_period, headed
from mspllar.text import listed


def is_driven(result: Fit) -> bool:
    """Whether covariates act on the switching."""
    return bool(result.data.drivers) and result.k_regimes > 1


def fixed_in(result: Result, terms: Sequence[str]) -> pd.Series:
    """By regime, whether all these terms are fixed."""
    fixed = [[result.missing_errors.get(label) == FIXED for label in result.labels_of(term)] for term in terms]
    return pd.Series(np.all(fixed, axis=0), range(1, result.k_regimes + 1))


def wald_caution(result: Result) -> str:
    spurious = result.estimator == "ml" and result.k_regimes > 1
    return " That rests on Wald tests, which claim too much when the regimes are uncertain." if spurious else ""


def distrusted(title: str, question: str) -> str:
    return (
        f"{title}: BIC prefers one regime, so maximum likelihood cannot be trusted on {question}. "
        "Try the Bayesian estimator."
    )


def switching_effects(result: Result) -> pd.DataFrame:
    """Of the moves between regimes that were seen. `clear` shares the 5% among all of them."""
    table = result.switching_effects().reset_index()
    seen = seen_regimes(result)
    table = table[table["from"].isin(seen) & table.to.isin(seen)]
    return table.assign(clear=(table.p_value < SIGNIFICANCE / max(len(table), 1)) & (not regimes_in_doubt(result)))


def switching_finding(result: Result, labels: Labels, name: str) -> str:
    if result.k_regimes == 1:
        return f"{labels.term(name)}: with one regime there is no switching for it to act on."
    if regimes_in_doubt(result):
        return distrusted(labels.term(name), "what drives the switching")
    table = switching_effects(result)
    table = table[table.covariate == name]
    ends = list(zip(table["from"], table.to, strict=True))
    table = table.assign(move=[f"from {regime_phrase(result, i)} to {regime_phrase(result, j)}" for i, j in ends])
    changes = [
        f"{within(row.estimate, row.estimate - row.lower)} times the odds of moving {row.move}"
        for row in table[table.clear].itertuples()
    ]
    clauses = [f"one standard deviation more goes with {listed(changes)}"] if changes else []
    fixed = np.array([result.missing_errors.get(f"tvtp.{name}[{i},{j}]") == FIXED for i, j in ends], bool)
    groups = {
        "no clear effect on": ~table.clear & table.p_value.notna(),
        "no standard error, and so no test, for": table.p_value.isna() & ~fixed,
        "fixed, not estimated, for": fixed,
    }
    for words, chosen in groups.items():
        if chosen.any():
            moves = "the switching between regimes" if chosen.all() else f"the move {listed(table.move[chosen])}"
            clauses.append(f"{words} {moves}")
    findings = "; ".join(clauses) or "the series is hardly seen to switch, so nothing can be said of what drives that"
    return f"{labels.term(name)}: {findings}.{wald_caution(result) if changes else ''}"


def switching_table(result: Result, labels: Labels) -> pd.DataFrame:
    table = headed(result.switching_effects(), {"estimate": "Factor on the odds", **ENDS})
    if table["Lower 95%"].isna().any():
        labels_of_rows = [f"tvtp.{name}[{i},{j}]" for name, i, j in table.index]
        table["Note"] = [result.missing_errors.get(label, "").capitalize() for label in labels_of_rows]
    return table.rename(index=labels.term, level=0).rename_axis(["Covariate", "From regime", "To regime"])


def chances_table(result: Result, labels: Labels) -> pd.DataFrame:
    chances = result.switching_chances()
    ends = {"estimate": "", "lower": ", lower 95%", "upper": ", upper 95%"}
    headings = [f"Chance of moving from regime {i} to {j}{ends[end]}" for i, j, end in chances.columns]
    return by_period(chances.set_axis(headings, axis=1), labels)


def _moves_from(result: Result, chances: pd.DataFrame, origin: int) -> list[Spec]:
    traces = []
    moves = chances[origin]
    for regime in moves.columns.unique(0):
        name = f"From {regime_phrase(result, origin)} to {regime_phrase(result, regime)}"
        colour = regime_colour(regime)
        move = moves[regime]
        edges = band(move.lower, move.upper, f"{name}, 95% band", colour, 0.18, showlegend=False)
        edges[1]["hovertemplate"] = "%{customdata:.1%} to %{y:.1%}"
        traces += [*edges, line(move.estimate, name, colour, 2.5, yhoverformat=".1%", legendgroup=f"{name}, 95% band")]
    return traces


def _chance_axis(title: str, width: int) -> Spec:
    return axis(title, width, tickformat="~%", rangemode="tozero")


def _by_origin(result: Result, chances: pd.DataFrame) -> list[Panel]:
    regimes = range(1, result.k_regimes + 1)
    return [
        (_moves_from(result, chances, i), _chance_axis(f"Chance, if in regime {i}", 12), 1 / len(regimes))
        for i in regimes
    ]


def chances_over_time(result: Result, labels: Labels) -> go.Figure:
    """A panel for each regime that is left."""
    chances = result.switching_chances()
    chances = chances.iloc[thinned(chances.iloc[:, 0])]
    panels = _by_origin(result, chances)
    return time_figure(result.data.index, panels, 80 + 150 * result.k_regimes, labels.recessions)


def chances_against(result: Result, labels: Labels, covariate: str) -> go.Figure:
    """Two regimes share a panel. With more, each regime that is left has its own."""
    panels = _by_origin(result, result.switching_chances(covariate))
    if result.k_regimes == 2:
        panels = [(panels[0][0] + panels[1][0], _chance_axis(f"Chance of the move in one {labels.period}", 22), 1.0)]
    values = pd.Series(result.data.columns([covariate])[:, 0])
    seen = values.iloc[thinned(values)]
    rug = dots(seen, 0 * seen, "Values in the sample", faded(GREY, 0.5), 10, hoverinfo="skip")
    rug["marker"]["symbol"] = "line-ns-open"
    unit = labels.units.get(covariate)
    panels[-1][0].append(rug)
    x_axis = axis(labels.term(covariate) + (f" ({unit})" if unit else ""), 80, hoverformat=",.3~r")
    return stacked_figure(x_axis, panels, 220 + 120 * len(panels))


def switching(result: Result, labels: Labels) -> Blocks:
    findings = [switching_finding(result, labels, name) for name in result.data.drivers]
    if not is_driven(result):
        yield Note(*findings)
        return
    yield Heading(
        "What tips the series into another regime?", "The odds of a move are its chance over that of staying."
    )
    yield Text(*findings)
    yield Chart("The chance of switching over time", chances_over_time, result, labels)
    for name in result.data.drivers:
        yield Chart(f"The chance of switching against {labels.term(name)}", chances_against, result, labels, name)
    yield Note(
        "Only the switches themselves inform these effects, and a series holds few. The bands hold 95% at each point, "
        "and are left out for a move that has no standard error. The table is for one standard deviation more."
    )
    yield Table("Switching", switching_table(result, labels))
    yield Download("Chances of switching", lambda: chances_table(result, labels))

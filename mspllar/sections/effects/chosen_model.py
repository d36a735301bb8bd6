"""The chosen model's own effects, regime by regime."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.fitted import Analysis, regimes_in_doubt
from mspllar.analysis.labels import ESTIMATOR_WORDS, Labels, clear_regimes, regime_name, regime_phrase, seen_regimes
from mspllar.analysis.scenario_paths import usual_horizon
from mspllar.errors import InputError
from mspllar.inference.inference import FIXED
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.switching import Result
from mspllar.sections.blocks import Blocks, Chart, Download, Heading, Lead, Link, Note, Slot, Table, Text
from mspllar.sections.canvas import (
    AMBER,
    GREY,
    OTHERS,
    PURPLE,
    TEAL,
    axis,
    band,
    coloured_by_regime,
    figure,
    line,
    regime_colour,
    rule,
    thinned,
    time_figure,
)
from mspllar.sections.effects.switching import (
    distrusted,
    fixed_in,
    is_driven,
    switching,
    switching_finding,
    wald_caution,
)
from mspllar.sections.fit import model_weight
from mspllar.sections.tables import ENDS, by_period, by_regime, headed
from mspllar.sources.calendar_terms import is_calendar_term
from mspllar.text import amount, capitalised, listed, plural

PARTS = {
    "level": "Level and calendar",
    "systematic": "Systematic risk",
    "contagion": "Contagion",
    "hidden_risk": "Hidden risk",
    "total": "Total",
}

PERCENT_ENDS = {"estimate": "%", "lower": "lower", "upper": "upper"}


_OFFSETTING = 1.5


def _where(result: Result, regimes: list[int]) -> str:
    return f" in {regime_phrase(result, *regimes)}" if result.k_regimes > 1 else ""


def rounded(value: float) -> str:
    return amount(value, 2 if abs(value) < 0.1 else 1 if abs(value) < 10 else 0).replace("-", "−")


def more_or_fewer(change: float, unit: str = "") -> str:
    return f"{rounded(abs(change))}{unit} {'more' if change > 0 else 'fewer'}"


def _why_untested(result: Result) -> str:
    if result.estimator == "bayes" and result.specification.link == "identity":
        return "no test (the identity link presumes an effect)"
    return "no standard error, and so no test"


def interval_text(row: pd.Series) -> str:
    return f"95% interval {rounded(row.lower)} to {rounded(row.upper)}"


def covariate_effect(result: Result, labels: Labels, key: str) -> str:
    effects = result.covariate_effects().loc[key].loc[seen_regimes(result)]
    clear = effects.p_value < SIGNIFICANCE
    untested = effects.p_value.isna()
    fixed = fixed_in(result, [key])[effects.index]
    changes = [
        f"{more_or_fewer(row.estimate, '%')} {labels.noun}{_where(result, [regime])}"
        for regime, row in effects[clear].iterrows()
    ]
    clauses = (
        [f"one standard deviation more goes with {listed(changes)} in the same {labels.period}"] if changes else []
    )
    groups = {
        "no clear effect": ~clear & ~untested,
        _why_untested(result): untested & ~fixed,
        "fixed, not estimated,": fixed,
    }
    for words, chosen in groups.items():
        if chosen.any():
            clauses.append((words + _where(result, list(effects.index[chosen]))).rstrip(","))
    return f"{labels.term(key)}: {'; '.join(clauses)}.{wald_caution(result) if changes else ''}"


def effect_difference(result: Result, key: str) -> str:
    """Whether the effect differs between regimes. With several pairs, the 5% is shared among them."""
    seen = seen_regimes(result)
    table = result.effect_differences().reset_index()
    pairs = table[(table.covariate == key) & table.regime.isin(seen) & table.against.isin(seen)]
    if pairs.empty:
        return ""
    clear = pairs[pairs.p_value < SIGNIFICANCE / len(pairs)]
    if len(clear):
        ways = [
            f"{'higher' if row.estimate > 0 else 'lower'} in {regime_phrase(result, row.regime)} than in "
            f"{regime_phrase(result, row.against)}"
            for row in clear.itertuples()
        ]
        return f"The effect differs between regimes: it is {listed(ways)}.{wald_caution(result)}"
    if pairs.p_value.isna().any():
        return "Whether the effect differs between regimes cannot be tested, for want of a standard error."
    return "The data do not show that the effect differs between regimes."


def _joint_p_value(result: Result, labels: list[str]) -> float:
    try:
        return result.wald_test(
            [f"{label} = 0" for label in labels if result.missing_errors.get(label) != FIXED]
        ).pvalue
    except InputError:
        return np.nan


def lags_in_mean(analysis: Analysis, drivers_too: bool = False) -> dict[str, list[str]]:
    """By covariate, its columns."""
    settings = analysis.settings
    found = dict[str, list[str]]()
    for name in settings.columns if drivers_too else settings.exog_names:
        found.setdefault(settings.columns[name].key, []).append(name)
    return found


def effect_p_values(analysis: Analysis) -> pd.DataFrame:
    """Covariates x regimes, by title. A covariate's lags are tested together, since each hides the others.

    Where the regimes are in doubt, that test is left out.
    """
    result = analysis.switching
    regimes = seen_regimes(analysis.switching)
    rows = {}
    alone = result.covariate_effects().p_value if result.data.exog_names else pd.Series()
    for key, names in lags_in_mean(analysis).items():
        if len(names) == 1:
            rows[analysis.labels.term(names[0])] = alone[names[0]][regimes].tolist()
        elif not regimes_in_doubt(result):
            labels = [[result.labels_of(name)[regime - 1] for name in names] for regime in regimes]
            rows[_together(analysis, key, names)] = [_joint_p_value(result, each) for each in labels]
    return pd.DataFrame(list(rows.values()), list(rows), regimes, dtype=float)


def _together(analysis: Analysis, key: str, names: list[str]) -> str:
    return f"{analysis.inputs.covariates[key].title}, its {len(names)} lags together"


def lags_together(analysis: Analysis, key: str) -> str:
    """Empty for a covariate that has one lag."""
    if len(names := lags_in_mean(analysis)[key]) == 1:
        return ""
    result = analysis.switching
    title = _together(analysis, key, names)
    if regimes_in_doubt(result):
        return distrusted(title, "their effect")
    p_values = effect_p_values(analysis).loc[title]
    groups = {
        "a clear effect": p_values < SIGNIFICANCE,
        "no clear effect": p_values >= SIGNIFICANCE,
        "no test": p_values.isna(),
    }
    clauses = [words + _where(result, list(p_values.index[chosen])) for words, chosen in groups.items() if chosen.any()]
    return f"{title}: {'; '.join(clauses)}.{wald_caution(result) if groups['a clear effect'].any() else ''}"


def model_covariates(analysis: Analysis) -> str:
    result = analysis.switching
    labels = analysis.labels
    if not analysis.settings.keys:
        return "The model has no covariates, so it cannot yet credit the economy with any of the clustering."
    sentences = [_in_mean(analysis), *(switching_finding(result, labels, name) for name in result.data.drivers)]
    text = " ".join(filter(None, sentences))
    caution = wald_caution(result)
    return text.replace(caution, "") + caution if caution and caution in text else text


def _in_mean(analysis: Analysis) -> str:
    lags = lags_in_mean(analysis)
    result = analysis.switching
    labels = analysis.labels
    if len(lags) <= 1:
        return "".join(
            lags_together(analysis, key) or covariate_effect(result, labels, names[0]) for key, names in lags.items()
        )
    p_values = effect_p_values(analysis)
    clear = (p_values < SIGNIFICANCE).any(axis=1)
    untested = p_values.isna().any(axis=1) & ~clear
    groups = {
        "A clear effect": clear,
        "No clear effect": ~clear & ~untested,
        f"Not tested, {ESTIMATOR_WORDS[result.estimator].untested}": untested,
    }
    sentences = [f"{words}: {'; '.join(chosen.index[chosen])}." for words, chosen in groups.items() if chosen.any()]
    sentences += [lags_together(analysis, key) for key in lags if len(lags[key]) > 1 and regimes_in_doubt(result)]
    luck = " Among several covariates, one may look clear by chance." + wald_caution(result) if clear.any() else ""
    return " ".join(sentences) + luck


def echo_findings(result: Result, labels: Labels, steps: int) -> list[str]:
    """A sentence for each regime."""
    sentences = []
    fixed = fixed_in(result, result.specification.lag_names)
    for regime, row in result.echo(steps).loc[seen_regimes(result)].iterrows():
        opening = f"While {regime_phrase(result, regime)} lasts, " if result.k_regimes > 1 else "In this model, "
        size = f"{more_or_fewer(row.estimate)} {labels.noun}"
        follows = f"one extra is followed by about {size} within {plural(steps, labels.period)}"
        if fixed[regime]:
            assumed = follows if row.estimate else "one extra changes nothing"
            sentences.append(f"{opening}contagion is fixed, not estimated: by assumption {assumed}.")
            continue
        if np.isnan(row.p_value):
            outcome = f"{follows}, but that has {_why_untested(result)}"
        elif row.p_value < SIGNIFICANCE:
            outcome = (
                f"{follows} ({interval_text(row)}), half of them within {plural(int(row.half_within), labels.period)}"
            )
        else:
            outcome = f"one extra has no clear effect on later {labels.noun} ({interval_text(row)})"
        sentences.append(f"{opening}{outcome}.{wald_caution(result) if row.p_value < SIGNIFICANCE else ''}")
    return sentences


def decomposition_finding(result: Result, labels: Labels) -> str:
    economy = not all(map(is_calendar_term, result.data.exog_names))
    if not result.model.has_contagion and not economy:
        return f"This model's mean has neither covariates nor past {labels.noun}, so there is nothing to split."
    sizes = result.part_sizes()
    logged = result.specification.link == "log"
    relative = np.expm1(sizes.estimate.clip(upper=50)) if logged else sizes.estimate / result.decompose().total.mean()
    past, economic = (f"{amount(100 * relative[part])}%" for part in ("contagion", "systematic"))
    moves = "move the expected count"
    events = f"past {labels.noun}"
    opening = "Within this model's regimes," if is_driven(result) else "In this model"
    if not economy:
        return f"{opening} {events} typically {moves} by {past}. Its mean has no covariate to compare them with."
    if not result.model.has_contagion:
        return f"{opening} the covariates typically {moves} by {economic}, and {events} do not enter."
    if sizes.lower["difference"] > 0:
        claim = f"{opening} {events} {moves} more than the covariates do: typically {past} against {economic}."
        return claim + wald_caution(result)
    if sizes.upper["difference"] < 0:
        claim = f"{opening} the covariates {moves} more than {events} do: typically {economic} against {past}."
        return claim + wald_caution(result)
    return f"This fit cannot tell whether {events} or the covariates {moves} more: typically {past} against {economic}."


def decomposition_cautions(result: Result) -> str:
    """What the split cannot say, and whether its parts are much larger than their sum."""
    swings = result.decompose().std()
    found = []
    if is_driven(result):
        found.append("What covariates do by moving the regimes is counted as level here, not as systematic risk.")
    if swings.max() > _OFFSETTING * swings.total + 1e-9:
        found.append(
            "Read the sizes with care: the parts largely cancel, as they do when feedback (a) is near 1 or −1."
        )
    return " ".join(found)


def predictor_name(result: Result) -> str:
    name = "intensity" if result.data.exposure is None else "rate"
    return f"log-{name}" if result.specification.link == "log" else name


def effect_table(result: Result, labels: Labels) -> pd.DataFrame:
    parts = [result.decompose().rename(columns=PARTS).add_suffix(f" ({predictor_name(result)})")]
    headings = {"effect": "effect", "lower": "lower 95%", "upper": "upper 95%"}
    for key in result.data.exog_names:
        parts.append(headed(result.effect_path(key), headings).add_prefix(f"{labels.term(key)}: "))
    return by_period(pd.concat(parts, axis=1), labels)


def echo_table(result: Result, labels: Labels, steps: int) -> pd.DataFrame:
    headings = {"estimate": f"Extra {labels.noun} within {plural(steps, labels.period)}", **ENDS}
    table = result.echo(steps)
    table["half_within"] = table.half_within.where(table.estimate != 0)
    return by_regime(result, headed(table, headings | {"half_within": f"Half within, {labels.period}s"}))


def at_once_and_later(labels: Labels, steps: int) -> dict[str, int]:
    return {"At once": 1, f"After {plural(steps, labels.period)}": steps}


def percent_effects(result: Result, labels: Labels, keys: Sequence[str], steps: int) -> pd.DataFrame:
    tables = [
        headed(result.covariate_effects(after), PERCENT_ENDS).add_prefix(f"{when}, ")
        for when, after in at_once_and_later(labels, steps).items()
    ]
    table = pd.concat(tables, axis=1).loc[list(keys)].rename(index=labels.term, level=0)
    return table.rename(index=partial(regime_name, result), level=1).rename_axis(["Covariate", "Regime"])


def echo_chart(result: Result, labels: Labels, steps: int) -> go.Figure:
    responses = result.impulse_response(steps)[seen_regimes(result)]
    traces = [
        line(responses[j], regime_name(result, j), regime_colour(j), 2.5, mode="lines+markers") for j in responses
    ]
    x_axis = axis(f"{capitalised(labels.period)}s after one extra")
    y_axis = axis(f"Extra {labels.noun}", 22)
    layout = {"shapes": [rule(0)], "hovermode": "x unified", "showlegend": result.k_regimes > 1}
    return figure(traces, 280, xaxis=x_axis, yaxis=y_axis | {"rangemode": "tozero"}, **layout)


def decomposition_chart(result: Result, labels: Labels) -> go.Figure:
    parts = result.decompose()
    parts = (parts - parts.mean()).iloc[thinned(parts.total)]
    styles = {
        "total": (GREY, 3.5, "solid"),
        "level": (OTHERS[2], 1.5, "dot"),
        "systematic": (TEAL, 2.5, "solid"),
        "contagion": (PURPLE, 2.5, "solid"),
        "hidden_risk": (AMBER, 2.5, "solid"),
    }
    traces = [line(parts[part], PARTS[part], *style) for part, style in styles.items() if part in parts]
    title = capitalised(predictor_name(result)) + ", less its mean"
    return time_figure(result.data.index, [(traces, axis(title), 1.0)], 380, labels.recessions, zero_line=True)


def effect_chart(result: Result, covariate: str, labels: Labels, small: bool = False) -> go.Figure:
    path = result.effect_path(covariate)
    rows = thinned(path.effect)
    path = path.iloc[rows]
    regimes = clear_regimes(result.smoothed_probabilities.iloc[rows])
    traces = band(path.lower, path.upper, "95% band", GREY, 0.25)
    traces += coloured_by_regime(result, path.effect, regimes, "Effect", legend=result.k_regimes > 1)
    y_axis = axis("Effect β(t)" if small else f"Effect β(t) on the {predictor_name(result)}", 20)
    chart = time_figure(
        result.data.index, [(traces, y_axis, 1.0)], 190 if small else 300, labels.recessions, zero_line=True
    )
    return chart.update_layout(showlegend=False, margin_t=5, xaxis_title=None) if small else chart


def echo_heading(labels: Labels) -> Heading:
    return Heading(
        f"How many {labels.noun} follow one extra?", "Those that follow from those that follow are included."
    )


def over_time(analysis: Analysis, key: str, title: str, *findings: str) -> Blocks:
    """beta(t)."""
    result = analysis.switching
    labels = analysis.labels
    weights = ESTIMATOR_WORDS[result.estimator].band
    yield Heading(
        title, f"The chart weighs each regime's coefficient by the regime's smoothed probability. The band {weights}."
    )
    yield Text(*findings)
    yield Chart(f"Effect of {labels.term(key)} over time", effect_chart, result, key, labels)
    unit = labels.units[key]
    spread = analysis.inputs.sample.exog[key].std(ddof=0)
    yield Note(f"One standard deviation is {spread:,.4g}.", f"Unit: {unit}." if unit else "")


def model_effects(analysis: Analysis) -> Blocks:
    result = analysis.switching
    labels = analysis.labels
    keys = analysis.settings.exog_names
    steps = usual_horizon(analysis)
    yield Lead(decomposition_finding(result, labels))
    yield Slot("weight", Text(model_weight(analysis)))
    yield Slot("doubts")
    yield Note(decomposition_cautions(result))
    yield Chart("Level, systematic risk and contagion over time", decomposition_chart, result, labels)
    yield Text(
        "The parts add up to the total. Systematic risk is what the covariates add by being above or below their "
        f"means, and contagion is the same for earlier {labels.noun}. The level holds the regimes, and any trend and "
        "seasons. A typical move is one standard deviation of a part."
    )
    yield from switching(result, labels)
    if result.specification.lags:
        yield echo_heading(labels)
        yield Text(*echo_findings(result, labels, 2 * steps))
        yield Chart("Extra counts after one extra, by regime", echo_chart, result, labels, 2 * steps)
        yield Table("Echo", echo_table(result, labels, 2 * steps))
    for key in lags_in_mean(analysis):
        if together := lags_together(analysis, key):
            yield Heading(f"Several lags of {analysis.inputs.covariates[key].title}")
            yield Text(
                together,
                "Each lag's own effect, below, holds the others still. Lags move together, so it is less certain.",
            )
    for key in keys:
        findings = covariate_effect(result, labels, key), effect_difference(result, key)
        yield from over_time(analysis, key, f"Effect of {labels.term(key)}", *findings)
    if keys:
        yield Heading("One standard deviation more, in percent", "The later figure includes feedback and contagion.")
        yield Table("Effects in percent", percent_effects(result, labels, keys, steps))
    if not analysis.settings.keys:
        yield Link("covariates", "Add a covariate to see its effect over time")
    elif result.k_regimes > 1 and not result.data.drivers:
        yield Link("covariates", "What tips the series into another regime? Let a covariate act on the switching")
    yield Download("Effects", lambda: effect_table(result, labels))

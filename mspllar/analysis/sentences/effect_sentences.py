"""Sentences about effects, in counts and percent. Each claims only what its interval supports."""

import numpy as np
import pandas as pd

from mspllar.analysis.computing.assembly import Analysis, regimes_in_doubt
from mspllar.analysis.sentences.regime_sentences import distrusted, fixed_in, is_driven, switching, wald_caution
from mspllar.analysis.words.labels import ESTIMATOR_WORDS, Labels
from mspllar.analysis.words.regime_names import regime_phrase, seen_regimes
from mspllar.errors import InputError
from mspllar.inference.inference import FIXED
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.switching import Result
from mspllar.sources.calendar_terms import is_calendar_term
from mspllar.text import amount, listed, plural

_OFFSETTING = 1.5


def _where(result: Result, regimes: list[int]) -> str:
    return f" in {regime_phrase(result, *regimes)}" if result.k_regimes > 1 else ""


def number(value: float) -> str:
    return amount(value, 2 if abs(value) < 0.1 else 1 if abs(value) < 10 else 0).replace("-", "−")


def more_or_fewer(change: float, unit: str = "") -> str:
    return f"{number(abs(change))}{unit} {'more' if change > 0 else 'fewer'}"


def _why_untested(result: Result) -> str:
    if result.estimator == "bayes" and result.specification.link == "identity":
        return "no test (the identity link presumes an effect)"
    return "no standard error, and so no test"


def interval(row: pd.Series) -> str:
    return f"95% interval {number(row.lower)} to {number(row.upper)}"


def covariate_effect(result: Result, labels: Labels, key: str) -> str:
    effects = result.covariate_effects().loc[key].loc[seen_regimes(result)]
    clear, untested = effects.p_value < SIGNIFICANCE, effects.p_value.isna()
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


def difference(result: Result, key: str) -> str:
    """Whether the effect differs between regimes. With several pairs, the 5% is shared among them."""
    seen, table = seen_regimes(result), result.effect_differences().reset_index()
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
    settings, found = analysis.inputs.settings, dict[str, list[str]]()
    for name in settings.columns if drivers_too else settings.exog_names:
        found.setdefault(settings.columns[name].key, []).append(name)
    return found


def effect_p_values(analysis: Analysis) -> pd.DataFrame:
    """Covariates x regimes, by title. A covariate's lags are tested together, since each hides the others.

    Where the regimes are in doubt, that test is left out.
    """
    result, regimes, rows = analysis.switching, seen_regimes(analysis.switching), {}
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
    result, title = analysis.switching, _together(analysis, key, names)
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


def covariates(analysis: Analysis) -> str:
    result, labels = analysis.switching, analysis.labels
    if not analysis.inputs.settings.keys:
        return "The model has no covariates, so it cannot yet credit the economy with any of the clustering."
    sentences = [_in_mean(analysis), *(switching(result, labels, name) for name in result.data.drivers)]
    text, caution = " ".join(filter(None, sentences)), wald_caution(result)
    return text.replace(caution, "") + caution if caution and caution in text else text


def _in_mean(analysis: Analysis) -> str:
    lags, result, labels = lags_in_mean(analysis), analysis.switching, analysis.labels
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


def echo(result: Result, labels: Labels, steps: int) -> list[str]:
    """A sentence for each regime."""
    sentences, fixed = [], fixed_in(result, result.specification.lag_names)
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
            outcome = f"{follows} ({interval(row)}), half of them within {plural(int(row.half_within), labels.period)}"
        else:
            outcome = f"one extra has no clear effect on later {labels.noun} ({interval(row)})"
        sentences.append(f"{opening}{outcome}.{wald_caution(result) if row.p_value < SIGNIFICANCE else ''}")
    return sentences


def decomposition(result: Result, labels: Labels) -> str:
    economy = not all(map(is_calendar_term, result.data.exog_names))
    if not result.model.has_contagion and not economy:
        return f"This model's mean has neither covariates nor past {labels.noun}, so there is nothing to split."
    sizes = result.part_sizes()
    logged = result.specification.link == "log"
    relative = np.expm1(sizes.estimate.clip(upper=50)) if logged else sizes.estimate / result.decompose().total.mean()
    past, economic = (f"{amount(100 * relative[part])}%" for part in ("contagion", "systematic"))
    moves, events = "move the expected count", f"past {labels.noun}"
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


def cautions(result: Result) -> str:
    """What the split cannot say, and whether its parts are much larger than their sum."""
    swings, found = result.decompose().std(), []
    if is_driven(result):
        found.append("What covariates do by moving the regimes is counted as level here, not as systematic risk.")
    if swings.max() > _OFFSETTING * swings.total + 1e-9:
        found.append(
            "Read the sizes with care: the parts largely cancel, as they do when feedback (a) is near 1 or −1."
        )
    return " ".join(found)

"""What each study found, in a plain-text sentence."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from mspllar.analysis.computing.assembly import Inputs
from mspllar.analysis.words.labels import ESTIMATOR_WORDS, Labels, p_text, span_text
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.studies.comparison import NO_COVARIATE, Comparison
from mspllar.studies.likelihood_ratios import RegimeTest, RestrictionTest
from mspllar.studies.monte_carlo import MonteCarlo
from mspllar.studies.recovery import Recovery
from mspllar.studies.replication import DEFAULT, PRINTED, TRANSPOSED
from mspllar.studies.side_by_side import SideBySide
from mspllar.text import amount, listed, plural

COVARIATES_DIFFER = (
    "The two tables differ for several reasons: FRED has revised its series, the paper does not state lags or how it "
    "built the stock-market variables, NASDAQ stands in for the S&P 500, our default filter is not the one that "
    "matches its tables, and these likelihoods have many local maxima."
)
_ENOUGH_SERIES = 90
_CLEAR_LEAD = 3.0  # in log evidence: twenty to one
_CLOSE = 2.0  # in AIC or BIC


def preference(by_aic: str, by_bic: str, narrowly: bool = False) -> str:
    if by_aic == by_bic:
        return f"AIC and BIC both prefer {by_aic}{', but narrowly' if narrowly else ''}."
    return f"AIC prefers {by_aic}; BIC, which charges more for each parameter, prefers {by_bic}."


def _is_close(table: pd.DataFrame) -> bool:
    return bool(min(table[name].nsmallest(2).diff().iloc[1] for name in ("aic", "bic")) < _CLOSE)


def regime_choice(comparison: Comparison) -> str:
    by_aic, by_bic = (plural(comparison.table[name].idxmin(), "regime") for name in ("aic", "bic"))
    if len(comparison.table) == 1:
        return f"Only the model with {by_aic} could be fitted, so there is nothing to compare."
    return preference(by_aic, by_bic, _is_close(comparison.table))


def _too_few(test: RegimeTest | RestrictionTest) -> bool:
    """Whether a test was cut short before it had the chance to reject."""
    reached = int((test.simulated >= test.statistic).sum())
    could_still_reject = reached == 0 or bdtrc(reached - 1, len(test.simulated), SIGNIFICANCE) > SIGNIFICANCE
    return test.p_value > SIGNIFICANCE and len(test.simulated) < _ENOUGH_SERIES and bool(could_still_reject)


def _reaching(test: RegimeTest | RestrictionTest, simulated_with: str) -> str:
    failures = f" A further {test.failed:,} could not be fitted." if test.failed else ""
    return (
        f"{(test.simulated >= test.statistic).sum():,} of {len(test.simulated):,} series simulated with "
        f"{simulated_with} reached the observed likelihood ratio of {amount(test.statistic, 1)}.{failures}"
    )


def regime_test(test: RegimeTest) -> str:
    step = f"from {test.k_regimes - 1} to {test.k_regimes} regimes"
    gain = "more" if test.p_value <= SIGNIFICANCE else "no more"
    verdict = f"Going {step} gains {gain} than chance would ({p_text(test.p_value)})"
    if _too_few(test):
        verdict = f"Too few series were simulated to judge going {step}"
    return f"{verdict}: {_reaching(test, plural(test.k_regimes - 1, 'regime'))}"


def restriction_test(test: RestrictionTest, claim: str) -> str:
    """`claim` is such as "the fixed values"."""
    speak = "speak" if test.p_value <= SIGNIFICANCE else "do not speak"
    verdict = f"The data {speak} against {claim} ({p_text(test.p_value)})"
    if _too_few(test):
        verdict = f"Too few series were simulated to judge {claim}"
    sound = test.free.converged and test.restricted.converged
    return f"{verdict}: {_reaching(test, 'that restriction')}" + (
        "" if sound else " One of the two fits did not converge, so do not rely on this."
    )


def weighed_covariates(found: pd.DataFrame, labels: Labels) -> str:
    clear = [labels.term(key) for key in found.index[found.clear]]
    if len(found) == 1:
        return f"{labels.term(found.index[0])} has {'a' if clear else 'no'} clear effect."
    if not clear:
        return f"None of the {len(found)} covariates has a clear effect."
    if len(clear) == 1:
        return f"Of the {len(found)} covariates, one has a clear effect: {clear[0]}."
    return f"Of the {len(found)} covariates, {len(clear)} have a clear effect. The data favour {clear[0]} most."


def screening(comparison: Comparison, labels: Labels) -> str:
    aic = comparison.table.aic
    gains = aic.get(NO_COVARIATE, np.nan) - aic.drop(NO_COVARIATE, errors="ignore")
    if gains.isna().all():
        return "Too few of the models could be fitted to compare the covariates."
    if not (gains > 0).any():
        return "No covariate lowers the AIC on its own."
    return (
        f"The AIC is lowered by {(gains > 0).sum()} of {plural(len(gains), 'covariate')}; "
        f"{labels.term(gains.idxmax())} lowers it most, by {gains.max():.1f}."
    )


def selection(comparison: Comparison, labels: Labels) -> str:
    added = [labels.term(key) for key in comparison.table.index if key != NO_COVARIATE]
    return f"Forward selection adds {', then '.join(added)}." if added else "Forward selection adds no covariate."


def monte_carlo(study: MonteCarlo) -> str:
    coverage = study.table().coverage
    if coverage.isna().all():
        return f"None of the {study.replications:,} simulated series gave standard errors, so coverage is unknown."
    return (
        f"Over {study.replications:,} simulated series, 95% intervals covered the truth {coverage.min():.0%} to "
        f"{coverage.max():.0%} of the time. Failed fits: {study.failed:,}. Fits with a parameter that has no "
        f"standard error: {study.lacking_errors:,}."
    )


def replication(comparison: pd.DataFrame) -> str:
    aic = comparison.aic.unstack()
    return (
        f"With one step of the filter transposed, we come within {abs(aic[TRANSPOSED] - aic[PRINTED]).max():.2f} of "
        "every AIC the paper prints for 1, 2 and 3 regimes."
    )


def simulation_study(table: pd.DataFrame, failed: int) -> str:
    ratios = (table[DEFAULT].se / table[PRINTED].se).drop(200, level="nobs").groupby("case")
    ranges = listed(f"{each.min():.2f} to {each.max():.2f} times the paper's in Case {case}" for case, each in ratios)
    return f"With 500 and 1,000 periods our simulated standard errors are {ranges}. Failed fits: {failed:,}."


def recovery(study: Recovery) -> str:
    return f"In this simulated series the fit finds the true regime in {study.agreement:.0%} of periods."


def _by_evidence(values: pd.Series) -> str:
    (best, top), (second, next_best) = values.nlargest(2).items()
    lead = f"{amount(top - next_best, 1)} in log evidence"
    if top - next_best >= _CLEAR_LEAD:
        return f"The data favour “{best}”, which leads “{second}” by {lead}."
    return f"The data do not clearly choose between “{best}” and “{second}”, which differ by {lead}."


def _by_criteria(table: pd.DataFrame) -> str:
    return preference(f"“{table.aic.idxmin()}”", f"“{table.bic.idxmin()}”", _is_close(table))


def shelf(found: SideBySide) -> str:
    """Fits are ranked only against those by the same estimator."""
    table, sentences = found.table, []
    for kind, words in ESTIMATOR_WORDS.items():
        if len(rows := table[table.converged & (table.estimator == kind)]) > 1:
            sentence = _by_evidence(rows.log_evidence) if kind == "bayes" else _by_criteria(rows)
            if rows.method.nunique() > 1:
                sentence += " Their likelihoods are computed by different methods, which may be all the difference."
            sentences.append(sentence if len(rows) == len(table) else f"Among {words.fits} that converged: {sentence}")
    return " ".join(sentences) or "These fits cannot be ranked: that needs two that converged, by the same estimator."


def shelf_sample(found: SideBySide, compared: Mapping[str, Inputs], labels: Labels) -> str:
    index = next(iter(found.results.values())).data.index
    cut = any(len(inputs.sample.counts) > len(index) for inputs in compared.values())
    return (
        f"All are fitted to the {plural(len(index), labels.period)} that they share, {span_text(*index[[0, -1]])}"
        f"{', so some differ from the fits that you kept' if cut else ''}. Each numbers its own regimes."
    )

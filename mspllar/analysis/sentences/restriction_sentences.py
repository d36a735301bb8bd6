"""Restrictions that a user can test on an analysis, and what to say of the tests."""

import re

from mspllar.analysis.computing.assembly import Analysis, regimes_in_doubt
from mspllar.analysis.sentences.regime_sentences import wald_caution
from mspllar.analysis.words.labels import ESTIMATOR_WORDS, p_text
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import Result
from mspllar.sources.catalogue import FILE_PREFIX
from mspllar.text import amount, plural


def constant_regime(analysis: Analysis) -> MSPLLAR | None:
    """The model in which regime 1 keeps the intensity that it inherits; None if this one has no such form."""
    model = analysis.inputs.model
    specification, idle = model.specification, [*model.specification.lag_names, "d", *model.data.exog_names]
    shares = set(specification.shared) & {"a", "b", "beta", *idle}
    if model.k_regimes == 1 or specification.link != "log" or not specification.feedback or shares:
        return None
    # Such a regime has no long-run level for the recursion to start from.
    return model.with_options(init="first", fixed={"a[1]": 1.0} | {f"{term}[1]": 0.0 for term in idle})


def example(result: Result) -> str:
    """A restriction that suits this model."""
    term = next(iter([*result.data.exog_names, *result.specification.lag_names, "d"]))
    labels = result.labels_of(term)
    return f"{labels[0]} = {labels[1] if len(labels) > 1 and term not in result.specification.shared else 0}"


def _as_labelled(result: Result, restrictions: str) -> str:
    """A file's column may be named without its prefix, or copied from a page with the joiner that `plain` adds."""
    text, labels = restrictions.replace("\u2060", ""), list(result.params.index)
    known = {label.replace(FILE_PREFIX, ""): label for label in labels} | {label: label for label in labels}
    pattern = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
    return re.sub(rf"(?<![\w:.])(?:{pattern})", lambda found: known[found[0]], text)


def wald_test(result: Result, restrictions: str) -> str:
    test = result.wald_test(_as_labelled(result, restrictions))
    against, them = test.pvalue < SIGNIFICANCE, "this restriction" if test.df == 1 else f"these {test.df} restrictions"
    basis = ESTIMATOR_WORDS[result.estimator].test.format(amount(test.statistic, 2), plural(test.df, "degree"))
    figures = f"{basis}, {p_text(test.pvalue)}"
    if against and regimes_in_doubt(result):
        return (
            f"The Wald test rejects {them} ({figures}), but that settles nothing: BIC prefers one regime, and the test "
            "then rejects far too often. Try the Bayesian estimator."
        )
    if against:
        return f"In this model the data speak against {them} ({figures}).{wald_caution(result)}"
    return f"The data do not speak against {them} ({figures}). That is no proof."

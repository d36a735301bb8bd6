"""What to say of the models on the shelf."""

from collections.abc import Mapping

import pandas as pd

from mspllar.analysis.computing.assembly import Inputs
from mspllar.analysis.sentences.study_sentences import preference
from mspllar.analysis.words.labels import ESTIMATOR_WORDS, Labels, span_text
from mspllar.studies.side_by_side import SideBySide
from mspllar.text import amount, plural

_CLEAR_LEAD = 3.0  # in log evidence: twenty to one


_CLOSE = 2.0  # in AIC or BIC


def _by_evidence(values: pd.Series) -> str:
    (best, top), (second, next_best) = values.nlargest(2).items()
    lead = f"{amount(top - next_best, 1)} in log evidence"
    if top - next_best >= _CLEAR_LEAD:
        return f"The data favour “{best}”, which leads “{second}” by {lead}."
    return f"The data do not clearly choose between “{best}” and “{second}”, which differ by {lead}."


def _by_criteria(table: pd.DataFrame) -> str:
    close = min(table[name].nsmallest(2).diff().iloc[1] for name in ("aic", "bic")) < _CLOSE
    return preference(f"“{table.aic.idxmin()}”", f"“{table.bic.idxmin()}”", close)


def finding(found: SideBySide) -> str:
    """Fits are ranked only against those by the same estimator."""
    table, sentences = found.table, []
    for kind, words in ESTIMATOR_WORDS.items():
        if len(rows := table[table.converged & (table.estimator == kind)]) > 1:
            sentence = _by_evidence(rows.log_evidence) if kind == "bayes" else _by_criteria(rows)
            if rows.method.nunique() > 1:
                sentence += " Their likelihoods are computed by different methods, which may be all the difference."
            sentences.append(sentence if len(rows) == len(table) else f"Among {words.fits} that converged: {sentence}")
    return " ".join(sentences) or "These fits cannot be ranked: that needs two that converged, by the same estimator."


def sample_note(found: SideBySide, compared: Mapping[str, Inputs], labels: Labels) -> str:
    index = next(iter(found.results.values())).data.index
    cut = any(len(inputs.sample.counts) > len(index) for inputs in compared.values())
    return (
        f"All are fitted to the {plural(len(index), labels.period)} that they share, {span_text(*index[[0, -1]])}"
        f"{', so some differ from the fits that you kept' if cut else ''}. Each numbers its own regimes."
    )

"""What visitors share: estimates under a hash of their data, and whole analyses of the data that we ship."""

from mspllar.analysis.fitted import Analysis, analyse
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.series import example_series
from mspllar.inference.estimator import Estimate
from mspllar.memo import Memo
from mspllar.sources.catalogue import is_offline_original

SEARCHES = Memo(capacity=2000)
_ANALYSES = Memo(capacity=40)


def _is_public(inputs: Inputs) -> bool:
    """By identity, since a saved analysis can bring a user's numbers under our names."""
    is_ours = inputs.series.is_example and inputs.series is example_series(inputs.series.key)
    return is_ours and all(map(is_offline_original, inputs.covariates.values()))


def analysis_of(inputs: Inputs, saved: Estimate | None = None) -> Analysis:
    if saved is None and _is_public(inputs):
        return _ANALYSES.get(inputs.settings, lambda: analyse(inputs, SEARCHES))
    return analyse(inputs, SEARCHES, saved)

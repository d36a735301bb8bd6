"""The paper's model: a count autoregression whose coefficients switch with a hidden regime."""

from mspllar.core.compilation import needs_compiling
from mspllar.core.objective import evaluate
from mspllar.core.optimiser import run_searches
from mspllar.models.switching.estimation.identification import check_estimable
from mspllar.models.switching.estimation.objective import compile_optimiser
from mspllar.models.switching.estimation.search import GlobalSearch
from mspllar.models.switching.maximum import WALD_ASSUMES
from mspllar.models.switching.parameters import Parameters
from mspllar.models.switching.parts.predictor import STABILITY_BOUND
from mspllar.models.switching.result import FEWEST_VISITS, BayesResult, Result
from mspllar.models.switching.simulation import family_of, simulate
from mspllar.models.switching.specification import Specification
from mspllar.models.switching.structure import narrowed


def is_compiled(estimator: str) -> bool:
    """Whether a fit by `estimator` can start at once, or must first compile its kernels."""
    return not (needs_compiling(evaluate) or (estimator == "ml" and needs_compiling(run_searches)))

"""The model. The layers above it import from here alone."""

from mspllar.core.arrays import Floats
from mspllar.core.compilation import needs_compiling
from mspllar.core.objective import evaluate
from mspllar.core.optimiser import maximise
from mspllar.model.bayes.explanations import EXPLANATIONS, Explanation, Rival
from mspllar.model.bayes.sampler import Cloud, Sampler, pooled_mass, posterior_density
from mspllar.model.dataset import Dataset
from mspllar.model.estimation.covariance import COV_TYPES, FIXED, wald_limits
from mspllar.model.estimation.identification import check_estimable
from mspllar.model.estimation.search import Estimate, Search, usable_cores
from mspllar.model.estimator import ESTIMATORS, Estimator
from mspllar.model.filtering.mixture import Mixture
from mspllar.model.forecasting.distribution import Forecast, expected_shortfall
from mspllar.model.forecasting.forecast import future_index
from mspllar.model.forecasting.simulation import family_of, simulate
from mspllar.model.frames import covariate_name
from mspllar.model.mspllar import MSPLLAR, model_of
from mspllar.model.parameters import Parameters
from mspllar.model.parts.part import ParameterName
from mspllar.model.parts.predictor import STABILITY_BOUND
from mspllar.model.results.bayesian import BayesResult
from mspllar.model.results.diagnostics import SIGNIFICANCE, Check, Diagnostics, autocorrelations, diagnose
from mspllar.model.results.filter_step import FilterStep, filter_step, most_surprising
from mspllar.model.results.filtered import Prediction
from mspllar.model.results.restrictions import WaldTest
from mspllar.model.results.result import Result
from mspllar.model.results.summary import FEWEST_VISITS, WALD_ASSUMES
from mspllar.model.specification import CHOICES, Specification
from mspllar.model.structure import narrowed

__all__ = [
    "CHOICES",
    "COV_TYPES",
    "ESTIMATORS",
    "EXPLANATIONS",
    "FEWEST_VISITS",
    "FIXED",
    "MSPLLAR",
    "SIGNIFICANCE",
    "STABILITY_BOUND",
    "WALD_ASSUMES",
    "BayesResult",
    "Check",
    "Cloud",
    "Dataset",
    "Diagnostics",
    "Estimate",
    "Estimator",
    "Explanation",
    "FilterStep",
    "Floats",
    "Forecast",
    "Mixture",
    "ParameterName",
    "Parameters",
    "Prediction",
    "Result",
    "Rival",
    "Sampler",
    "Search",
    "Specification",
    "WaldTest",
    "autocorrelations",
    "check_estimable",
    "covariate_name",
    "diagnose",
    "expected_shortfall",
    "family_of",
    "filter_step",
    "future_index",
    "is_compiled",
    "model_of",
    "most_surprising",
    "narrowed",
    "pooled_mass",
    "posterior_density",
    "simulate",
    "usable_cores",
    "wald_limits",
]


def is_compiled(estimator: str) -> bool:
    """Whether a fit by `estimator` can start at once, or must first compile its kernels."""
    return not needs_compiling(maximise if estimator == "ml" else evaluate)

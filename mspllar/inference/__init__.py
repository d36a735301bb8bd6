"""Modes, draws and what they say of a model's parameters. It knows a target, and no model."""

from mspllar.inference.bayesian import Bayesian, table_of_draws
from mspllar.inference.estimator import ESTIMATORS, Estimate, Estimator, Search
from mspllar.inference.importance import Exploration, by_sampler, explore, for_other_peaks
from mspllar.inference.inference import FIXED, Inference
from mspllar.inference.maximum_likelihood import Covariance, MaximumLikelihood, wald_limits
from mspllar.inference.parametrisation import ParameterName, Parametrisation, Scale
from mspllar.inference.posterior import Mapper, Posterior
from mspllar.inference.restrictions import WaldTest
from mspllar.inference.sampler import Particles, Sampler, pooled_mass, posterior_density
from mspllar.inference.target import Target

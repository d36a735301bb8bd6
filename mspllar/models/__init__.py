"""What every model and every fit offers. Each model is a folder beside these modules."""

from mspllar.models.diagnostics import SIGNIFICANCE, Check, Diagnostics, autocorrelations, diagnose
from mspllar.models.fit import Fit, Prediction, model_of, restored
from mspllar.models.model import NAIVE, Benchmarks, Model, Options
from mspllar.models.predicting import Predicting

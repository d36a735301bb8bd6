"""The distributions that a count can have, by the name that `family=` takes."""

from mspllar.model.parts.families.family import Family
from mspllar.model.parts.families.negative_binomial import NegativeBinomial
from mspllar.model.parts.families.poisson import Poisson
from mspllar.model.parts.families.zero_inflation import InflatedNegativeBinomial, InflatedPoisson

FAMILIES: dict[str, type[Family]] = {
    "poisson": Poisson,
    "negbin": NegativeBinomial,
    "zip": InflatedPoisson,
    "zinb": InflatedNegativeBinomial,
}

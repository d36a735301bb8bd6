"""The distributions that a count can have, by the name that `family=` takes."""

from mspllar.families.family import Family, ShapeParameter
from mspllar.families.negative_binomial import NegativeBinomial
from mspllar.families.poisson import Poisson
from mspllar.families.zero_inflation import InflatedNegativeBinomial, InflatedPoisson

FAMILIES: dict[str, type[Family]] = {
    "poisson": Poisson,
    "negbin": NegativeBinomial,
    "zip": InflatedPoisson,
    "zinb": InflatedNegativeBinomial,
}

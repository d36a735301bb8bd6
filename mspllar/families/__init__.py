"""The distributions that a count can have, by the name that `family=` takes."""

from mspllar.families.distributions import InflatedNegativeBinomial, InflatedPoisson, NegativeBinomial, Poisson
from mspllar.families.family import Family, ShapeParameter

FAMILIES: dict[str, type[Family]] = {
    "poisson": Poisson,
    "negbin": NegativeBinomial,
    "zip": InflatedPoisson,
    "zinb": InflatedNegativeBinomial,
}


def holding(families: list[type[Family]]) -> type[Family]:
    """The simplest family of which each of these is a special case."""
    wanted = {each.name for family in families for each in family.shape_parameters}
    return next(family for family in FAMILIES.values() if wanted <= {each.name for each in family.shape_parameters})

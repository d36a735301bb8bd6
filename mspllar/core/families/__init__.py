"""The distribution of a count given its predictor. Each family is a module with these functions:

count_term(count, shape) -> (value, slopes in the shape)
    The part of the log-density that does not involve the mean, less -log(count!).
mean_term(count, mean, log_mean, shape) -> (value, slope in the log mean, slopes in the shape)
    The rest of the log-density.
curvature(count, mean, shape) -> value
    Minus the second derivative of the log-density in the log mean.
log_generating(drop, mean, shape) -> (value, slope in the log mean, slopes in the shape)
    log E (1 - drop)**Y, from which a missing count's stand-in is found.
mean_share(shape) -> (value, slopes in the shape)
    The expected count over `mean`, which is the intensity. Only extra zeros make it less than 1.
information(mean, shape) -> (in the log mean, in the shape)
    The diagonal of the Fisher information, or something near it.
draw(generator, mean, shape) -> count

A `shape` is a pair: the family's own parameters, and zero for those it lacks. The compiler drops whatever result a
caller ignores, so the filter pays for no slopes.
"""

from collections.abc import Callable, Sequence
from typing import Any

from mspllar.core.compilation import inlined
from mspllar.core.families import negative_binomial, poisson
from mspllar.core.families.zero_inflation import zero_inflated

inflated_poisson = zero_inflated(poisson, 0)
inflated_negative_binomial = zero_inflated(negative_binomial, 1)
FAMILIES = (poisson, negative_binomial, inflated_poisson, inflated_negative_binomial)
SHAPELESS = FAMILIES.index(poisson)  # the gradient skips the shape for this one
GAMMA_MIXED = FAMILIES.index(negative_binomial)  # a count whose mean is itself uncertain


def _by_position(functions: Sequence[Callable[..., Any]]) -> Callable[..., Any]:
    """A function whose first argument says which of `functions` takes the others."""
    first = functions[0]
    if len(functions) == 1:
        return inlined(lambda position, *arguments: first(*arguments))
    later = _by_position(functions[1:])
    return inlined(lambda position, *arguments: later(position - 1, *arguments) if position else first(*arguments))


count_term, mean_term, curvature, log_generating, mean_share, information, draw = (
    _by_position([getattr(family, name) for family in FAMILIES])
    for name in ("count_term", "mean_term", "curvature", "log_generating", "mean_share", "information", "draw")
)

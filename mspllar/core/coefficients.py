"""A model's coefficients in named blocks, and the one flat vector that holds them all."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import Floats
from mspllar.core.compilation import inlined
from mspllar.core.lanes import LaneArray, Lanes, bundle

Shape = tuple[Lanes, Lanes]
SHAPES = 2


@bundle
class Coefficients(NamedTuple):
    """Each block's first axis is the regime. Outside the kernels there are no lanes, and a stack's axes come first."""

    d: LaneArray
    a: LaneArray
    b: LaneArray  # by lag
    beta: LaneArray  # by covariate
    shape: LaneArray  # the family's own parameters
    gamma: LaneArray  # by next regime: its chance or, if there are drivers, its log odds against staying
    tvtp: LaneArray  # by next regime and driver: what that adds to the log odds


class Sizes(NamedTuple):
    regimes: int
    lags: int
    covariates: int
    drivers: int

    @property
    def total(self) -> int:
        return _spans(self)[-1][1].stop

    def in_lanes(self, flat: Floats) -> Coefficients:
        """Views of a flat vector whose last axis is the lanes."""
        return Coefficients(*(flat[span].reshape(*shape, flat.shape[-1]) for shape, span in _spans(self)))

    def unflatten(self, flat: Floats) -> Coefficients:
        """Views of one flat vector or a stack of them."""
        return Coefficients(*(flat[..., span].reshape(flat.shape[:-1] + shape) for shape, span in _spans(self)))


@lru_cache(maxsize=256)
def _spans(sizes: Sizes) -> list[tuple[tuple[int, ...], slice]]:
    spans = []
    start = 0
    for columns in (
        (),
        (),
        (sizes.lags,),
        (sizes.covariates,),
        (SHAPES,),
        (sizes.regimes,),
        (sizes.regimes, sizes.drivers),
    ):
        shape = (sizes.regimes, *columns)
        spans.append((shape, slice(start, start + math.prod(shape))))
        start += math.prod(shape)
    return spans


def flatten(coefficients: Coefficients) -> Floats:
    stack = coefficients.d.shape[:-1]
    return np.concatenate(
        [block.reshape(*stack, math.prod(block.shape[len(stack) :])) for block in coefficients], axis=-1
    )


@inlined
def shape_of(coefficients: Coefficients, regime: int) -> Shape:
    return coefficients.shape[regime, 0], coefficients.shape[regime, 1]


@inlined
def add_to_shape(slopes: Coefficients, regime: int, values: Shape) -> None:
    slopes.shape[regime, 0] += values[0]
    slopes.shape[regime, 1] += values[1]

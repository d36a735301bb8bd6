"""Where the filter leaves off at one set of coefficients, and paths simulated from there."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import Floats, Integers
from mspllar.core.observations import Observations
from mspllar.core.simulation import LARGEST_MEAN, draw_paths, empty_paths, expect_last_regressor
from mspllar.model.filtering.run import FilterRun
from mspllar.model.forecasting.simulation import in_one_lane


class Simulated(NamedTuple):
    """Paths x periods."""

    counts: Floats
    means: Floats  # given the path so far
    regimes: Integers


class Launch:
    """It keeps only what period `first` and later ones need, since a run over the whole sample is large."""

    def __init__(self, run: FilterRun, first: int) -> None:
        known, self._structure, self._coefficients = run.observations, run.structure, run.coefficients
        self._first_move, self._moves = (
            run.moves(known.drivers[first : first + 1])[0],
            run.moves(known.drivers[first + 1 :]),
        )
        self.shapes, self._mixture = run.coefficients.shape, run.one_step(slice(first, first + 1))
        self._etas, self._regressors = run.branch_etas(first).copy(), run.regressors_before(first + 1).copy()
        self._now = run.by_regime(run.filtered_weights(slice(first, first + 1)))[0]
        self._exposure, self._log_exposure = known.exposure[first], known.log_exposure[first]
        later = {name: getattr(known, name)[first + 1 :] for name in ("exposure", "log_exposure", "covariates")}
        self._rest: Observations = known._replace(**later)

    def regime_probabilities(self) -> list[Floats]:
        moves = np.broadcast_to(self._moves, (len(self._rest.exposure), *self._first_move.shape))
        return list(accumulate(moves, np.matmul, initial=self._now @ self._first_move))

    def simulate(self, positions: Floats, generator: np.random.Generator, contagion: bool = True) -> Simulated:
        """The first step is the filter's own mixture, at `positions` from 0 to 1."""
        mixture, structure, lag = self._mixture, self._structure, self._rest.longest_lag
        cumulative, means = mixture.weights[0].cumsum(), np.minimum(mixture.means[0], LARGEST_MEAN)
        drawn = np.searchsorted(cumulative, positions * cumulative[-1])
        counts = mixture.family.draw(generator, means[drawn], mixture.shapes[drawn])

        form, coefficients = structure.form(), in_one_lane(structure, self._coefficients)
        paths = empty_paths(len(drawn), len(self._rest.exposure), self._regressors)
        paths.regimes[:, 0], paths.etas[:, 0, 0] = drawn * structure.sizes.regimes // len(cumulative), self._etas[drawn]
        if lag and contagion:
            paths.regressors[:, lag - 1, 0] = structure.predictor.lag_transform(counts, self._exposure)
        elif lag:
            expect_last_regressor(form, coefficients, paths, lag, self._log_exposure)
        draw_paths(self._rest, form, coefficients, np.array(self._moves, order="C"), paths, generator, contagion)
        # Where only their average is wanted, the mixture's exact mean serves for every path.
        first = np.full(len(drawn), mixture.weights[0] @ means) if contagion else means[drawn]
        later = paths.means * mixture.family.mean_share(self.shapes)[paths.regimes[:, 1:]]
        return Simulated(np.column_stack([counts, paths.counts]), np.column_stack([first, later]), paths.regimes)

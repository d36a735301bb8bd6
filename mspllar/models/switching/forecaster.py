"""Paths from where the filter leaves off, and the paper's plug-in recursion."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from mspllar.core import Floats, Observations, flatten
from mspllar.core.simulation import LARGEST_MEAN, draw_paths, empty_paths, expect_last_regressor
from mspllar.forecasting import Forecaster, SimulatedPaths, draw_labels
from mspllar.models.switching.filtering.binning import SMOOTHING_BUDGET, method_bins
from mspllar.models.switching.filtering.run import FilterRun
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.simulation import in_one_lane
from mspllar.samples.dataset import Dataset

_EMPTY = 0.5  # periods; the data say nothing about a regime that held for less


class FilterOrigin:
    """It keeps only what period `first` and later ones need, since a run over the whole sample is large."""

    def __init__(self, run: FilterRun, first: int) -> None:
        known, self._structure, self._coefficients = run.observations, run.structure, run.coefficients
        self._first_move = run.moves(known.drivers[first : first + 1])[0]
        self._moves = run.moves(known.drivers[first + 1 :])
        self.shapes, self._mixture = run.coefficients.shape, run.one_step(slice(first, first + 1))
        self._etas, self._regressors = run.branch_etas(first).copy(), run.regressors_before(first + 1).copy()
        self._now = run.by_regime(run.filtered_weights(slice(first, first + 1)))[0]
        self._exposure, self._log_exposure = known.exposure[first], known.log_exposure[first]
        later = {name: getattr(known, name)[first + 1 :] for name in ("exposure", "log_exposure", "covariates")}
        self._rest: Observations = known._replace(**later)

    def regime_probabilities(self) -> list[Floats]:
        moves = np.broadcast_to(self._moves, (len(self._rest.exposure), *self._first_move.shape))
        return list(accumulate(moves, np.matmul, initial=self._now @ self._first_move))

    def simulate(self, positions: Floats, generator: np.random.Generator, contagion: bool = True) -> SimulatedPaths:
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
        shapes = None if contagion else self.shapes[paths.regimes]
        draws = np.full(len(drawn), draw_labels(flatten(self._coefficients)))
        return SimulatedPaths(np.column_stack([counts, paths.counts]), np.column_stack([first, later]), shapes, draws)


class SwitchingForecaster(Forecaster[FilterOrigin]):
    """Estimated coefficients keep clear of a regime that the data say nothing about."""

    def __init__(self, model: SwitchingModel, longer: Dataset, estimated: bool) -> None:
        super().__init__(model.data, longer, model._structure.family, estimated)
        self._structure, self._periods = model._structure, len(model.data.counts)
        self._observations = model.with_data(longer)._observations(mutable=True)
        self._bins = method_bins(SMOOTHING_BUDGET, len(longer.counts), model.specification)

    def _run(self, flat: Floats) -> FilterRun:
        structure, limit = self._structure, self.data.largest_rate if self.estimated else np.inf
        coefficients, periods = structure.sizes.unflatten(flat), self._periods + 1
        run = FilterRun(structure, self._observations, coefficients, self._bins, periods, largest_rate=limit)
        if self.estimated and structure.sizes.regimes > 1:
            visits = run.filtered_weights(slice(1, periods)).sum(axis=0, keepdims=True)
            run.closed = run.by_regime(visits)[0] < _EMPTY
        return run

    def origin(self, coefficients: Floats) -> FilterOrigin:
        return FilterOrigin(self._run(coefficients), self._periods)

    def plug_in(self, coefficients: Floats) -> list[float]:
        run, means = self._run(coefficients), []
        for t in range(self._periods, len(run.observations.seen)):
            run.step(t)
            means.append(min(run.one_step(slice(t, t + 1)).mean()[0], LARGEST_MEAN))
            run.step(t, means[-1])
        return means

    def regime_probabilities(self, origins: Sequence[FilterOrigin]) -> Floats:
        return np.mean([each.regime_probabilities() for each in origins], axis=0)

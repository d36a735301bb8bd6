"""Paths from where the filter leaves off, and the paper's plug-in recursion."""

from itertools import accumulate

import numpy as np

from mspllar.core import Floats, Integers, Observations
from mspllar.core.simulation import LARGEST_MEAN, draw_paths, empty_paths, expect_last_regressor
from mspllar.forecasting.forecaster import Origin, SimulatedPaths, joined
from mspllar.models.switching.filter_run import SMOOTHING_BUDGET, FilterRun, method_bins
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.simulation import in_one_lane
from mspllar.samples.dataset import Dataset

_EMPTY = 0.5  # periods; the data say nothing about a regime that held for less


class _OneOrigin:
    """At one row of coefficients. A whole run is large, so it keeps only what period `first` and later ones need."""

    def __init__(self, run: FilterRun, first: int) -> None:
        known = run.observations
        self._structure = run.structure
        self._coefficients = run.coefficients
        self._first_move = run.moves(known.drivers[first : first + 1])[0]
        self._moves = run.moves(known.drivers[first + 1 :])
        self.shapes = run.coefficients.shape
        self._mixture = run.one_step(slice(first, first + 1))
        self._etas = run.branch_etas(first).copy()
        self._regressors = run.regressors_before(first + 1).copy()
        self._now = run.by_regime(run.filtered_weights(slice(first, first + 1)))[0]
        self._exposure = known.exposure[first]
        self._log_exposure = known.log_exposure[first]
        later = {name: getattr(known, name)[first + 1 :] for name in ("exposure", "log_exposure", "covariates")}
        self._rest: Observations = known._replace(**later)

    def regime_probabilities(self) -> list[Floats]:
        moves = np.broadcast_to(self._moves, (len(self._rest.exposure), *self._first_move.shape))
        return list(accumulate(moves, np.matmul, initial=self._now @ self._first_move))

    def simulate(self, positions: Floats, generator: np.random.Generator, contagion: bool) -> SimulatedPaths:
        """The first step is the filter's own mixture, at `positions` from 0 to 1."""
        mixture = self._mixture
        structure = self._structure
        lag = self._rest.longest_lag
        cumulative = mixture.weights[0].cumsum()
        means = np.minimum(mixture.means[0], LARGEST_MEAN)
        drawn = np.searchsorted(cumulative, positions * cumulative[-1])
        counts = mixture.family.draw(generator, means[drawn], mixture.shapes[drawn])

        form = structure.form()
        coefficients = in_one_lane(structure, self._coefficients)
        paths = empty_paths(len(drawn), len(self._rest.exposure), self._regressors)
        paths.regimes[:, 0] = drawn * structure.sizes.regimes // len(cumulative)
        paths.etas[:, 0, 0] = self._etas[drawn]
        if lag and contagion:
            paths.regressors[:, lag - 1, 0] = structure.predictor.lag_transform(counts, self._exposure)
        elif lag:
            expect_last_regressor(form, coefficients, paths, lag, self._log_exposure)
        draw_paths(self._rest, form, coefficients, np.array(self._moves, order="C"), paths, generator, contagion)
        # Where only their average is wanted, the mixture's exact mean serves for every path.
        first = np.full(len(drawn), mixture.weights[0] @ means) if contagion else means[drawn]
        later = paths.means * mixture.family.mean_share(self.shapes)[paths.regimes[:, 1:]]
        shapes = self.shapes[paths.regimes]
        return SimulatedPaths(np.column_stack([counts, paths.counts]), np.column_stack([first, later]), shapes)


class SwitchingOrigin(Origin):
    """Estimated coefficients keep clear of a regime that the data say nothing about."""

    def __init__(self, model: SwitchingModel, longer: Dataset, rows: Floats, estimated: bool) -> None:
        self.rows = rows
        self.family = model._structure.family
        self._structure = model._structure
        self._periods = len(model.data.counts)
        self._largest_rate = model.data.largest_rate if estimated else np.inf
        self._observations = model.with_data(longer)._observations(mutable=True)
        self._bins = method_bins(SMOOTHING_BUDGET, len(longer.counts), model.specification)
        self._by_row = [_OneOrigin(self._run(row), self._periods) for row in rows]

    def _run(self, row: Floats) -> FilterRun:
        structure = self._structure
        limit = self._largest_rate
        periods = self._periods + 1
        run = FilterRun(
            structure, self._observations, structure.sizes.unflatten(row), self._bins, periods, largest_rate=limit
        )
        if limit < np.inf and structure.sizes.regimes > 1:
            visits = run.filtered_weights(slice(1, periods)).sum(axis=0, keepdims=True)
            run.closed = run.by_regime(visits)[0] < _EMPTY
        return run

    def simulate(self, drawn: Integers, generator: np.random.Generator, contagion: bool) -> SimulatedPaths:
        """Each row's positions spread evenly, and fill the gaps between those of the others."""
        rows, numbers = np.unique(drawn, return_counts=True)
        offsets = (generator.permutation(len(rows)) + 0.5) / len(rows)
        return joined(
            self._by_row[row].simulate((np.arange(number) + offset) / number, generator, contagion)
            for row, number, offset in zip(rows, numbers, offsets, strict=True)
        )

    def plug_in(self, row: Floats) -> list[float]:
        """The means if each is fed back as a count."""
        run = self._run(row)
        means = []
        for t in range(self._periods, len(run.observations.seen)):
            run.step(t)
            means.append(min(run.one_step(slice(t, t + 1)).mean()[0], LARGEST_MEAN))
            run.step(t, means[-1])
        return means

    def regime_probabilities(self) -> Floats:
        return np.mean([each.regime_probabilities() for each in self._by_row], axis=0)

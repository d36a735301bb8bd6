"""A fitted panel."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy.special import ndtr, ndtri

from mspllar.core import Floats
from mspllar.errors import one_of, probability
from mspllar.families import FAMILIES
from mspllar.forecasting.latest import Latest
from mspllar.forecasting.mixture import Mixture
from mspllar.inference.bayesian import Bayesian
from mspllar.memo import lazy
from mspllar.models.average import shares_of_sources
from mspllar.models.fit import Fit, Predicting
from mspllar.models.panel.forecaster import PanelOrigin
from mspllar.models.panel.likelihood import PanelLikelihood, Track
from mspllar.samples.dataset import Dataset
from mspllar.sources.calendar_terms import is_calendar_term, is_season

_FADING = 0.5  # of a surprise, each period, in the test of a lead


def relative_risk(likelihood: PanelLikelihood, track: Track) -> tuple[Floats, Floats]:
    """Periods x series: the rate without its seasons, over the mean rate; and the variance of its logarithm."""
    risks = track.risks.smoothed()
    exposure = likelihood.data.sizes
    outside = track.rate_without_contagion(risks)
    rates = outside + (track.within + track.between) / exposure
    variance = risks.variance * (outside / rates) ** 2
    rates = rates / np.exp(likelihood.part_of_log_rate(track.blocks, is_season))
    rates = np.where(likelihood.data.has_begun, rates, np.nan)
    return rates / np.nanmean(rates, axis=0), variance


def latest_risk(likelihood: PanelLikelihood, point: Floats, nearby: Floats, alpha: float) -> pd.DataFrame:
    """The `nearby` rows of parameters show what their uncertainty adds."""
    rows = np.vstack([point, nearby])
    last = [np.array(relative_risk(likelihood, each))[:, -1] for each in likelihood.tracks(rows)]
    ratios, variances = np.stack(last, axis=1)
    centre = np.log(ratios[0]) - variances[0] / 2
    spread = np.sqrt(variances.mean(axis=0) + np.log(ratios).var(axis=0))
    columns = {"multiple": ratios[0], "lower": np.exp(centre + ndtri(alpha / 2) * spread)}
    columns |= {"upper": np.exp(centre - ndtri(alpha / 2) * spread)}
    columns |= {"hot": centre + ndtri(alpha / len(centre)) * spread > 0}
    table = pd.DataFrame(columns, pd.Index(list(likelihood.data.series), name="series"))
    return table[likelihood.data.has_begun[-1]].sort_values("multiple", ascending=False)


def _expected(likelihood: PanelLikelihood, track: Track) -> tuple[Floats, Floats]:
    """Periods x series: each count's mean given the earlier periods, and its variance beyond a Poisson's."""
    risks = track.risks.predicted()
    outside = likelihood.data.sizes * track.rate_without_contagion(risks)
    mean = outside + track.within + track.between
    return mean, outside**2 * np.expm1(risks.variance) + track.blocks.scalar("alpha") * mean**2


def surprises(likelihood: PanelLikelihood, track: Track) -> pd.DataFrame:
    """Each last count is taken to be negative binomial, with its own mean and variance."""
    data = likelihood.data
    means, excesses = (each[-1] for each in _expected(likelihood, track))
    seen = np.flatnonzero(~np.isnan(data.counts[-1]))
    rows = []
    for k in seen:
        shapes = np.array([[excesses[k] / means[k] ** 2 + 1e-9, 0.0]])
        before = Mixture(np.ones((1, 1)), np.array([[means[k]]]), FAMILIES["negbin"], shapes)
        rows.append(Latest.of(data.index[-1], data.counts[-1, k], before, among=len(seen)))
    names = pd.Index(list(data.series), name="series")[seen]
    return pd.DataFrame(rows, names, Latest._fields).drop(columns="period").sort_values("chance")


def leads(likelihood: PanelLikelihood, track: Track) -> pd.DataFrame:
    """A series' surprises against another's earlier ones."""
    data = likelihood.data
    mean, excess = _expected(likelihood, track)
    surprises = np.nan_to_num((data.counts - mean) / np.sqrt(mean + excess))
    earlier = scipy.signal.lfilter([0, 1], [1, -_FADING], surprises, axis=0)
    # With rare events, one coincidence would fool the model's variance, and a run of zeros the observed one.
    variances = np.maximum(earlier.T**2 @ surprises**2, earlier.T**2 @ ~np.isnan(data.counts))
    scores = earlier.T @ surprises / np.sqrt(variances + 1e-300)
    leader, follower = np.nonzero(~np.eye(len(scores), dtype=bool))
    names = np.array(list(data.series), object)
    z = scores[leader, follower]
    columns = {"leader": names[leader], "follower": names[follower], "z": z, "p_value": (len(z) * ndtr(-z)).clip(max=1)}
    return pd.DataFrame(columns).sort_values("z", ascending=False, ignore_index=True)


_SOURCES = ("baseline", "economy", "shared_risk", "own_risk", "within", "between")
_SMOOTHED_DRAWS, _NEARBY_ROWS = 32, 15  # with the estimate, the second makes one run of the filter


def _split(likelihood: PanelLikelihood, track: Track) -> Floats:
    """Periods x series x _SOURCES. Those that multiply share what they add as they share its logarithm."""
    risks = track.risks.smoothed()
    economy = likelihood.part_of_log_rate(track.blocks, lambda name: not is_calendar_term(name))
    shares = shares_of_sources(np.dstack([economy, risks.shared, risks.own]))
    expected = likelihood.data.sizes * track.rate_without_contagion(risks)
    return np.dstack([expected[..., None] * shares, track.within, track.between]) * likelihood.data.has_begun[..., None]


class BySources(Predicting):
    """What a panel's fit and an average of such fits both offer: where the counts came from."""

    @lazy
    def _attributed(self) -> Floats:
        drawn = [(fit.model._likelihood, rows) for fit, rows in self._drawn(_SMOOTHED_DRAWS)]
        splits = (_split(likelihood, track) for likelihood, rows in drawn for track in likelihood.tracks(rows))
        return sum(splits, np.zeros(1)) / sum(len(rows) for _, rows in drawn)

    def attribution(self, series: str | None = None) -> pd.DataFrame:
        """Each period's expected count, given the whole sample, split among its sources.

        One model with contagion credits it with a share even where there is none. The attribution of what
        `weigh_evidence` returns allows for that.

        Parameters
        ----------
        series : str, optional
            One of the series. By default it is their total.

        Returns
        -------
        DataFrame
            By period: baseline, economy, shared_risk, own_risk, and contagion within and between. The baseline is
            what to expect with the others at their calmest, and holds any seasons.
        """
        names = list(self.data.series)
        if series is not None:
            one_of("The series", series, names)
        values = self._attributed.sum(axis=1) if series is None else self._attributed[:, names.index(series)].copy()
        return pd.DataFrame(values, self.data.index, list(_SOURCES))


class PanelResult(Fit[Any], BySources):
    """What `PanelModel.fit` returns. Its predictions and residuals are those of the sum of the series."""

    @property
    def _likelihood(self) -> PanelLikelihood:
        likelihood: PanelLikelihood = self.model._likelihood
        return likelihood

    def _origin(self, longer: Dataset, rows: Floats) -> PanelOrigin:
        return PanelOrigin(self._likelihood, longer, rows)

    def _one_step(
        self, coefficients: Floats, positions: slice, assumed: Dataset | None = None
    ) -> tuple[Mixture, Floats]:
        """The total is taken to be negative binomial, with its own mean and variance."""
        track = next(self._likelihood.tracks(coefficients[None]))
        data = self.data.rows(positions)
        risks = track.risks.predicted()
        has_begun = self.data.has_begun[positions]
        outside = data.sizes * track.rate_without_contagion(risks)[positions] * has_begun
        if assumed is not None:
            outside *= np.exp(
                (assumed.covariates - data.covariates) @ track.blocks.slopes[0, :, : len(data.covariate_names)].T
            )
        means = outside + (track.within + track.between)[positions] * has_begun
        excess = np.einsum("ti,tij,tj->t", outside, np.expm1(risks.covariance[positions]), outside)
        excess += track.blocks.scalar("alpha") * (means**2 + outside**2 * np.expm1(risks.variance[positions])).sum(
            axis=1
        )
        mean = means.sum(axis=1, keepdims=True) + 1e-100
        shapes = np.dstack([excess[:, None] / mean**2 + 1e-9, 0 * mean])
        before = track.loglikes.cumsum() - track.loglikes
        return Mixture(np.ones_like(mean), mean, FAMILIES["negbin"], shapes), before[positions]

    def _track(self) -> Track:
        return next(self._likelihood.tracks(self._inference.point[None]))

    @lazy
    def llf_obs(self) -> pd.Series:
        """By period, the log chance of all its counts, given the earlier ones."""
        return self._per_period(self._track().loglikes, "llf")

    @lazy
    def hidden_risk(self) -> pd.DataFrame:
        """By period and series, what the two hidden risks add to the log rate, given all the counts and `params`."""
        risks = self._track().risks.smoothed()
        return self.data.frame(risks.shared + risks.own)

    @lazy
    def relative_risk(self) -> pd.DataFrame:
        """By period and series, the rate as a multiple of that series' mean rate. Seasons are taken out."""
        return self.data.frame(relative_risk(self._likelihood, self._track())[0])

    def latest_risk(self, alpha: float = 0.05) -> pd.DataFrame:
        """Who is running hot: the last period's `relative_risk`, the highest first. One that has ended has no row.

        Returns
        -------
        DataFrame
            By series: the multiple, the lower and upper ends of a 1 - `alpha` interval, and hot. That says whether
            the multiple is clearly above 1, after allowing for the number of series.
        """
        probability("alpha", alpha)
        inference = self._inference
        nearby = self._inference.point[None]
        if isinstance(inference, Bayesian):  # Laplace's approximation need not wait for the draws
            posterior = inference.posterior
            moves = np.random.default_rng(posterior.search.seed).standard_normal((_NEARBY_ROWS, posterior.target.size))
            nearby = posterior.target.rows(posterior.mode.normals + moves @ posterior.mode.axes)
        return latest_risk(self._likelihood, inference.point, nearby, alpha)

    def surprises(self) -> pd.DataFrame:
        """`latest` for each series, the most surprising first. To be unusual allows for the number of series."""
        return surprises(self._likelihood, self._track())

    def leads(self) -> pd.DataFrame:
        """For each pair of series, whether surprises in one are followed by surprises in the other.

        A lead is no proof of contagion: one shock that reaches the two at different times looks the same.

        Returns
        -------
        DataFrame
            A row for each ordered pair, the strongest first: leader, follower, z and p_value. The p-value is already
            multiplied by the number of pairs.
        """
        return leads(self._likelihood, self._track())

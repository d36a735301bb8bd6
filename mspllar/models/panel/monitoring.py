"""Which series are running hot, and which lead others. Both allow for how many were looked at."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri

from mspllar.core import Floats
from mspllar.models.panel.likelihood import PanelLikelihood, Track
from mspllar.sources.calendar_terms import is_season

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


def leads(likelihood: PanelLikelihood, track: Track) -> pd.DataFrame:
    """A series' surprises against another's earlier ones."""
    data = likelihood.data
    risks = track.risks.predicted()
    outside = data.sizes * track.rate_without_contagion(risks)
    mean = outside + track.within + track.between
    variance = mean + outside**2 * np.expm1(risks.variance) + track.blocks.scalar("alpha") * mean**2
    surprises = np.nan_to_num((data.counts - mean) / np.sqrt(variance))
    earlier = lfilter([0, 1], [1, -_FADING], surprises, axis=0)
    # With rare events, one coincidence would fool the model's variance, and a run of zeros the observed one.
    variances = np.maximum(earlier.T**2 @ surprises**2, earlier.T**2 @ ~np.isnan(data.counts))
    scores = earlier.T @ surprises / np.sqrt(variances + 1e-300)
    leader, follower = np.nonzero(~np.eye(len(scores), dtype=bool))
    names = np.array(list(data.series), object)
    z = scores[leader, follower]
    columns = {"leader": names[leader], "follower": names[follower], "z": z, "p_value": (len(z) * ndtr(-z)).clip(max=1)}
    return pd.DataFrame(columns).sort_values("z", ascending=False, ignore_index=True)

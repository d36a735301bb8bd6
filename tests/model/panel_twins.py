"""Slow, literal versions of the panel's likelihood. `p` is a result's `params`, as a dictionary."""

import numpy as np
from scipy import stats
from scipy.special import logsumexp


def log_pmf(count, mean, p):
    if "alpha" in p:
        return stats.nbinom.logpmf(count, 1 / p["alpha"], 1 / (1 + p["alpha"] * mean))
    return stats.poisson.logpmf(count, mean)


def parts(panel, p, exog=None, exposure=None):
    """The log rates without the risks, how each series picks the risks, their memories and their variances."""
    known = (
        np.zeros(panel.shape)
        + [p[f"level[{name}]"] for name in panel]
        + (0 if exposure is None else np.log(exposure.to_numpy()))
    )
    for column in () if exog is None else exog:
        known += np.outer(exog[column], [p.get(f"{column}[{name}]", p[column]) for name in panel])
    picks = np.column_stack([np.eye(panel.shape[1]), [p.get(f"loading[{name}]", 1.0) for name in panel]])
    risks = ["own"] * panel.shape[1] + ["shared"]
    rho, sd = (np.array([p.get(f"{risk}_{part}", 0.0) for risk in risks]) for part in ("rho", "sd"))
    return known, picks, rho, sd**2


def contagion(panel, p):
    """What it adds at first, and a function from that and a period's counts to what it adds next."""
    usual = ((panel.sum() + 0.5) / panel.count()).to_numpy()
    shares, series = usual / usual.sum(), range(len(usual))
    sends = np.array(
        [
            [p.get("within", 0) if s == r else p.get("between", 0) * shares[s] / (1 - shares[r]) for r in series]
            for s in series
        ]
    )
    return sends @ usual / (1 - p.get("a", 0)), lambda added, counts: p.get("a", 0) * added + sends @ counts


def gaussian_filter(panel, p, exog=None, exposure=None):
    """By period. Each count's integrals are taken on a fine grid."""
    (known, picks, rho, variances), (added, advance) = parts(panel, p, exog, exposure), contagion(panel, p)
    mean, covariance, grid, found = 0 * rho, np.diag(variances), np.linspace(-8, 8, 801), np.zeros(len(panel))
    for t, counts in enumerate(panel.to_numpy(float).copy()):
        for s, pick in enumerate(picks):
            centre, variance = known[t, s] + pick @ mean, max(pick @ covariance @ pick, 1e-14)
            moves = np.sqrt(variance) * grid
            if np.isnan(counts[s]):
                counts[s] = np.exp(centre + variance / 2) + added[s]
                continue
            weights = (
                np.exp(log_pmf(counts[s], np.exp(centre + moves) + added[s], p))
                * stats.norm.pdf(grid)
                * (grid[1] - grid[0])
            )
            found[t] += np.log(weights.sum())
            move = np.average(moves, weights=weights)
            left, gain = np.average((moves - move) ** 2, weights=weights), covariance @ pick / variance
            mean, covariance = mean + gain * move, covariance - np.outer(gain, gain) * (variance - left)
        mean, covariance = rho * mean, covariance * np.outer(rho, rho) + np.diag(variances * (1 - rho**2))
        added = advance(added, counts)
    return found


def particle_filter(panel, p, particles, seed=0):
    """The exact log-likelihood of complete counts, but for the simulation's error."""
    (known, picks, rho, variances), (added, advance) = parts(panel, p), contagion(panel, p)
    generator, total = np.random.default_rng(seed), 0.0
    risks = np.sqrt(variances) * generator.standard_normal((particles, len(rho)))
    for t, counts in enumerate(panel.to_numpy(float)):
        log_weights = log_pmf(counts, np.exp(known[t] + risks @ picks.T) + added, p).sum(axis=1)
        total += logsumexp(log_weights) - np.log(particles)
        cumulative = np.exp(log_weights - logsumexp(log_weights)).cumsum()
        risks = risks[
            np.searchsorted(cumulative, (np.arange(particles) + generator.random()) / particles * cumulative[-1])
        ]
        risks = rho * risks + np.sqrt(variances * (1 - rho**2)) * generator.standard_normal(risks.shape)
        added = advance(added, counts)
    return total

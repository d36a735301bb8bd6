"""Slow, literal versions of the panel's likelihood. `p` is a result's `params`, as a dictionary."""

import numpy as np
from scipy import linalg, sparse, stats
from scipy.special import logsumexp


def log_pmf(count, mean, p):
    if "alpha" in p:
        return stats.nbinom.logpmf(count, 1 / p["alpha"], 1 / (1 + p["alpha"] * mean))
    return stats.poisson.logpmf(count, mean)


def log_rates(panel, p, exog=None, exposure=None):
    """Without the risks."""
    known = np.zeros(panel.shape) + [p[f"level[{name}]"] for name in panel]
    for column in () if exog is None else exog:
        known += np.outer(exog[column], [p.get(f"{column}[{name}]", p[column]) for name in panel])
    return known if exposure is None else known + np.log(exposure.to_numpy())


def risk_covariance(panel, p):
    """Between all the cells, in the order of time. Each risk's comes from how long one shock lasts."""
    apart, ages = abs(np.subtract.outer(*2 * [np.arange(len(panel))])), np.arange(5000)

    def of(risk):
        rho = p.get(f"{risk}_rho", 0.0)
        lasting = rho**ages + p.get(f"{risk}_quick", 0.0) * (p.get("quick_rho", 0.0) * rho) ** ages
        products = np.array([lasting[lag:] @ lasting[: len(ages) - lag] for lag in range(len(panel))])
        return p.get(f"{risk}_sd", 0.0) ** 2 * products[apart] / products[0]

    loadings, swings = (np.array([p.get(f"{term}[{name}]", 1.0) for name in panel]) for term in ("loading", "swing"))
    return np.kron(of("shared"), np.outer(loadings, loadings)) + np.kron(of("own"), np.diag(swings**2))


def contagion(panel, p):
    """What it adds at first, and a function from that and a period's counts to what it adds next."""
    usual = ((panel.sum() + 0.5) / panel.count()).to_numpy()
    shares = usual / usual.sum()
    sends = p.get("between", 0) * np.outer(shares, 1 / (1 - shares))  # to each row, from each column
    np.fill_diagonal(sends, p.get("within", 0))
    return sends @ usual / (1 - p.get("a", 0)), lambda added, counts: p.get("a", 0) * added + sends @ counts


def gaussian_filter(panel, p, exog=None, exposure=None):
    """The log-likelihood by period, and the risks given all the counts.

    It keeps one Gaussian for every cell's risk at once, and takes each count's integrals on a fine grid.
    """
    known, (added, advance) = log_rates(panel, p, exog, exposure), contagion(panel, p)
    mean, covariance, found = np.zeros(panel.size), risk_covariance(panel, p), np.zeros(len(panel))
    grid = np.linspace(-8, 8, 801)
    for t, counts in enumerate(panel.to_numpy(float).copy()):
        for s in range(len(counts)):
            cell = t * len(counts) + s
            centre, variance = known[t, s] + mean[cell], max(covariance[cell, cell], 1e-14)
            if np.isnan(counts[s]):
                counts[s] = np.exp(centre + variance / 2) + added[s]
                continue
            wide = log_pmf(counts[s], np.exp(centre + (20 * grid * np.sqrt(variance)).clip(-20, 20)) + added[s], p)
            wide += stats.norm.logpdf(20 * grid)
            near = 20 * grid[wide.argmax()] + grid  # a count can lie very far out
            moves = np.sqrt(variance) * near
            logs = log_pmf(counts[s], np.exp(centre + moves) + added[s], p) + stats.norm.logpdf(near)
            found[t], weights = found[t] + logsumexp(logs) + np.log(grid[1] - grid[0]), np.exp(logs - logs.max())
            move = np.average(moves, weights=weights)
            left, gain = np.average((moves - move) ** 2, weights=weights), covariance[cell] / variance
            mean, covariance = mean + gain * move, covariance - np.outer(gain, gain) * (variance - left)
        added = advance(added, counts)
    return found, mean.reshape(panel.shape)


def laplace_and_exact(panel, p, draws, seed=0):
    """Two log-likelihoods of complete Poisson counts, with both risks and no contagion.

    The second corrects the first by importance sampling, so it is exact but for its standard error, which comes last.
    """
    (periods, series), counts, known = panel.shape, panel.to_numpy().ravel(), log_rates(panel, p).ravel()
    rho, sd = (np.array([p[f"own_{part}"]] * series + [p[f"shared_{part}"]]) for part in ("rho", "sd"))
    scales = np.vstack([sd, np.tile(sd * np.sqrt(1 - rho**2), (periods - 1, 1))]).ravel()
    shocks = sparse.diags(1 / scales) @ (sparse.eye(len(scales)) - sparse.kron(sparse.eye(periods, k=-1), np.diag(rho)))
    picks = sparse.kron(sparse.eye(periods), np.column_stack([np.eye(series), np.ones(series)])).tocsr()

    def joint(risks):
        chances = stats.poisson.logpmf(counts, np.exp(known + risks @ picks.T))
        return chances.sum(axis=-1) - 0.5 * ((risks @ shocks.T) ** 2).sum(axis=-1) - np.log(scales).sum()

    mode = np.zeros(len(scales))
    for _ in range(30):
        means = np.exp(known + picks @ mode)
        curvature = shocks.T @ shocks + picks.T @ sparse.diags(means) @ picks
        root = linalg.cholesky_banded([np.pad(curvature.diagonal(k), (k, 0)) for k in range(series + 1, -1, -1)])
        slope = picks.T @ (counts - means) - shocks.T @ (shocks @ mode)
        mode = mode + linalg.cho_solve_banded((root, False), slope).clip(-1, 1)
    normals, log_volume = np.random.default_rng(seed).standard_normal((len(mode), draws)), -np.log(root[-1]).sum()
    moves = linalg.solve_banded((0, series + 1), root, normals).T
    log_weights = np.logaddexp(joint(mode + moves), joint(mode - moves)) - np.log(2) + 0.5 * (normals**2).sum(axis=0)
    exact = logsumexp(log_weights) - np.log(draws)
    return joint(mode) + log_volume, exact + log_volume, np.exp(log_weights - exact).std() / np.sqrt(draws)

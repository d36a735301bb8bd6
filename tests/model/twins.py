"""Slow, literal versions of the likelihood, sharing no code with the kernels."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from mspllar import MSPLLAR, Parameters


@dataclass
class Case:
    y: np.ndarray
    p: Parameters
    x: np.ndarray | None = None
    exposure: np.ndarray | None = None
    link: str = "log"
    lags: tuple = (1,)
    init: str = "paper"
    z: np.ndarray | None = None

    def model(self, **options):
        family = [["poisson", "zip"], ["negbin", "zinb"]][self.p.phi is not None][self.p.extra_zeros is not None]
        return MSPLLAR(
            self.y,
            self.x,
            self.p.k_regimes,
            family,
            self.link,
            self.lags,
            exposure=self.exposure,
            init=self.init,
            exog_tvtp=self.z,
            **options,
        )

    def gamma(self, t):
        """The transitions into period t."""
        if self.z is None:
            return self.p.gamma
        odds = np.exp(self.p.tvtp @ np.append(1, self.z[t]))
        return odds / odds.sum(axis=1, keepdims=True)

    def size(self, t):
        return 1.0 if self.exposure is None else self.exposure[t]

    def mean(self, t, eta):
        return self.size(t) * (np.exp(eta) if self.link == "log" else eta)

    def pmf(self, t, j, eta, y):
        mean = self.mean(t, eta)
        if self.p.phi is None:
            plain = stats.poisson.pmf(y, mean)
        else:
            plain = stats.nbinom.pmf(y, self.p.phi[j], self.p.phi[j] / (self.p.phi[j] + mean))
        return self.kept(j) * plain + (1 - self.kept(j)) * (y == 0)

    def kept(self, j):
        return 1.0 if self.p.extra_zeros is None else 1 - self.p.extra_zeros[j]

    def regressor(self, t, y):
        return np.log((1 + y) / self.size(t)) if self.link == "log" else y / self.size(t)

    def b(self):
        return self.p.b.reshape(self.p.k_regimes, -1)

    def step(self, t, j, eta, lagged):
        systematic = 0 if self.x is None else self.p.beta[j] @ self.x[t]
        contagion = sum(self.b()[j, k] * value for k, value in enumerate(lagged))
        return self.p.d[j] + self.p.a[j] * eta + contagion + systematic

    def start(self):
        if self.init == "first":
            first = np.flatnonzero(~np.isnan(self.y))[0]
            return (self.regressor(first, self.y[first]),) * 2
        level = self.p.d + (0 if self.x is None else self.p.beta @ self.x.mean(axis=0))
        eta = stationary(self.gamma(0)) @ (level / (1 - self.p.a - self.b().sum(axis=1)))
        return eta, self.regressor(0, self.mean(0, eta)) if self.init == "paper" else eta


def stationary(gamma):
    ones = np.ones(len(gamma))
    return ones @ np.linalg.inv(np.eye(len(gamma)) - gamma + 1)


def pair_filter(case, transposed=False):
    """Sections 3.2 to 3.4 of the paper on the chain of m * m pairs."""
    m, periods = case.p.k_regimes, len(case.y)
    pairs = list(itertools.product(range(m), repeat=2))
    gammas = [case.gamma(min(t, periods - 1)) for t in range(periods + 1)]
    stars = [np.array([[gamma[k, j] * (k == now) for k, j in pairs] for _, now in pairs]) for gamma in gammas]
    into = np.array([j for _, j in pairs])
    eta0, before = case.start()
    prior, carried, lagged, expected = stationary(stars[0]), np.full(m * m, eta0), {}, None
    llf, priors, posteriors, means = 0.0, [], [], []
    for t in range(periods):
        eta = np.empty(m * m)
        for s, (i, j) in enumerate(pairs):
            past = [
                expected[i] if lag == 1 and expected is not None else lagged.get(t - lag, before) for lag in case.lags
            ]
            eta[s] = case.step(t, j, carried[s], past)
        joint = prior if np.isnan(case.y[t]) else prior * case.pmf(t, into, eta, case.y[t])
        llf += np.log(joint.sum())
        posterior = joint / joint.sum()
        priors.append(prior), posteriors.append(posterior), means.append(case.kept(into) * case.mean(t, eta))
        lagged[t], expected = case.regressor(t, case.y[t]), None
        if np.isnan(case.y[t]):
            support, weights = np.arange(5000), np.bincount(into, posterior)
            merged = np.bincount(into, posterior * eta) / weights
            expected = [case.pmf(t, j, merged[j], support) @ case.regressor(t, support) for j in range(m)]
            lagged[t] = weights @ expected
        prior = posterior @ stars[t + 1]
        averaging = stars[t].T if transposed else stars[t + 1]
        carried = (posterior * eta) @ averaging / (posterior @ averaging)
    smoothed = [posteriors[-1]]
    for t in range(periods - 2, -1, -1):
        smoothed.insert(0, posteriors[t] * (stars[t + 1] @ (smoothed[0] / priors[t + 1])))
    collapse = np.eye(m)[into]
    return {
        "llf": llf,
        "predicted": priors @ collapse,
        "filtered": posteriors @ collapse,
        "smoothed": smoothed @ collapse,
        "one_step_mean": (np.array(priors) * means).sum(axis=1),
        "smoothed_mean": (np.array(smoothed) * means).sum(axis=1),
    }


def weigh_paths(case):
    """Every regime path, and its joint probability with the counts."""
    m, periods = case.p.k_regimes, len(case.y)
    paths = np.array(list(itertools.product(range(m), repeat=periods)))
    eta, before = case.start()
    weight = stationary(case.gamma(0))[paths[:, 0]]
    for t in range(periods):
        if t:
            weight = weight * case.gamma(t)[paths[:, t - 1], paths[:, t]]
        past = [case.regressor(t - lag, case.y[t - lag]) if t >= lag else before for lag in case.lags]
        eta = case.step(t, paths[:, t], eta, past)
        if not np.isnan(case.y[t]):
            weight = weight * case.pmf(t, paths[:, t], eta, case.y[t])
    return paths, weight


def enumerate_paths(case):
    """The likelihood as a sum over every regime path, and the smoothing probabilities."""
    paths, weight = weigh_paths(case)
    return np.log(weight.sum()), np.einsum("p,ptj->tj", weight / weight.sum(), np.eye(case.p.k_regimes)[paths])


def random_case(seed, periods=25, regimes=None, missing=True, feedback=True, driven=None):
    """A random model with a random choice of every option, and unrelated simulated counts."""
    rng = np.random.default_rng(seed)
    m = regimes or int(rng.integers(1, 6))
    link = str(rng.choice(["log", "log", "identity"]))
    lags = [(1,), (1,), (1, 3), (2,), ()][rng.integers(5)]
    r, low = int(rng.integers(3)), 0.02 if link == "identity" else -0.3
    gamma = rng.dirichlet(np.ones(m), m) + 0.05 + 2 * np.eye(m)
    p = Parameters(
        d=rng.uniform(0.1, 0.6, m),
        a=rng.uniform(low, 0.45, m) * feedback,
        b=rng.uniform(low, 0.3, (m, len(lags))) / max(len(lags), 1),
        gamma=gamma / gamma.sum(axis=1, keepdims=True),
        beta=rng.uniform(low, 0.3, (m, r)) / 2,
        phi=rng.uniform(2, 40, m) if rng.random() < 0.4 else None,
    )
    y = rng.poisson(rng.choice([2, 4, 18], periods, p=[0.5, 0.42, 0.08])).astype(float)
    if missing and rng.random() < 0.5:
        y[rng.choice(periods, 5, replace=False)] = np.nan
    exposure = rng.uniform(0.5, 3, periods) if rng.random() < 0.4 else None
    x = rng.uniform(0, 2, (periods, r)) if r else None
    init = str(rng.choice(["paper", "marginal", "first"]))
    if rng.random() < 0.3:
        p = replace(p, extra_zeros=rng.uniform(0.05, 0.5, m))
        y *= rng.random(periods) > 0.25
    z = None
    if m > 1 and (rng.random() < 0.35 if driven is None else driven):
        z = rng.normal(1, 1, (periods, int(rng.integers(1, 3))))
        p = replace(p, gamma=None, tvtp=np.dstack([np.log(p.gamma), rng.normal(0, 0.5, (m, m, z.shape[1]))]))
    return Case(y, p, x, exposure, link, lags, init, z)

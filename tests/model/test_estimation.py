import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from mspllar import MSPLLAR, Parameters, simulate
from tests.model.twins import Case, stationary
from tests.shared_files import shared_file

STAY = [[0.95, 0.05], [0.05, 0.95]]
CASE_1 = Parameters(d=[0.5, 0.3], a=[-0.5, 0.4], b=[-0.35, 0.5], gamma=STAY)
STATIC = {"k_regimes": 1, "lags": (), "feedback": False}


def outside(name):
    return pd.read_csv(shared_file(f"series/{name}.csv"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("regimes", "best"), [(1, -731.143), (2, -716.463), (3, -711.118)])
def test_every_seed_finds_the_best_fit(defaults, regimes, best, seed):
    result = MSPLLAR(defaults, k_regimes=regimes).fit(seed=seed)
    assert result.llf == pytest.approx(best, abs=0.01)
    assert result.converged
    assert (np.diff(result.parameters.b) > 0).all()


def test_default_fit_and_its_bound(two_regimes):
    p = two_regimes.parameters
    assert_allclose([*p.a, *p.b, *p.d], [0.999, 0.4654, -0.0927, 0.5206, 0.0590, -0.0404], atol=1e-4)
    assert_allclose(p.gamma.diagonal(), [0.9691, 0.9485], atol=1e-4)
    assert two_regimes.missing_errors == {"a[1]": "on a bound"}
    assert list(two_regimes.bse.index[two_regimes.bse.isna()]) == ["a[1]"]
    assert "Feedback (a) in regime 1 is at its limit of 0.999" in two_regimes.summary()
    assert list(two_regimes.contagion_test()["contagion"]) == [False, True]
    assert two_regimes.aic == pytest.approx(2 * 716.463 + 16, abs=0.01)
    assert two_regimes.bic == pytest.approx(2 * 716.463 + 8 * np.log(393), abs=0.01)


def test_mse_is_the_papers(defaults, two_regimes):
    fitted = two_regimes.predict("smoothed")
    assert two_regimes.mse == pytest.approx(((defaults - fitted) ** 2 / fitted).sum() / 385)


def test_the_number_of_threads_changes_nothing(defaults, two_regimes):
    assert (
        MSPLLAR(defaults).fit(workers=1).parameters
        == MSPLLAR(defaults).fit(workers=3).parameters
        == two_regimes.parameters
    )


def test_converged_only_at_a_stationary_point(defaults, two_regimes):
    model, values = MSPLLAR(defaults), two_regimes.parameters.to_dict()
    assert model.evaluate(two_regimes.parameters).converged
    assert not model.evaluate(Parameters(**values | {"d": np.add(values["d"], [0, 1e-3])})).converged
    beyond = model.evaluate(Parameters(**values | {"a": [1.01, 0.4654]}))
    assert not beyond.converged
    assert set(beyond.missing_errors.values()) == {"not at a maximum"}


def test_standard_errors_agree_with_the_delta_method_on_logits(defaults, two_regimes):
    """The paper's appendix, by finite differences, with the bound parameter held fixed."""
    model, p = MSPLLAR(defaults), two_regimes.parameters

    def unpack(psi):
        leave = special.expit(psi[5:])
        return Parameters(psi[3:5], [0.999, psi[0]], psi[1:3], [[1 - leave[0], leave[0]], [leave[1], 1 - leave[1]]])

    def natural(psi):
        return np.concatenate([psi[:5], unpack(psi).gamma.ravel(), stationary(unpack(psi).gamma)])

    psi = np.array([p.a[1], *p.b, *p.d, *special.logit([p.gamma[0, 1], p.gamma[1, 0]])])
    bread = np.linalg.inv(-approx_hess3(psi, lambda v: model.evaluate(unpack(v)).llf, 5e-5))
    jacobian = approx_fprime(psi, natural, centered=True)
    assert_allclose(two_regimes.bse.dropna(), np.sqrt(np.diag(jacobian @ bread @ jacobian.T)), rtol=2e-3)
    scores = approx_fprime(psi, lambda v: model.evaluate(unpack(v)).llf_obs.to_numpy(), centered=True)
    sandwich = jacobian @ bread @ scores.T @ scores @ bread @ jacobian.T
    assert_allclose(model.fit(start=p, cov_type="sandwich").bse.dropna(), np.sqrt(np.diag(sandwich)), rtol=2e-3)


@pytest.fixture(scope="module")
def regression():
    rng = np.random.default_rng(1)
    x, exposure = rng.normal([3, -20], [1, 5], (400, 2)), rng.uniform(500, 2000, 400)
    return rng.negative_binomial(3, 3 / (3 + exposure * np.exp(-6 + x @ [0.3, 0.02]))), x, exposure


@pytest.mark.parametrize(("cov_type", "theirs"), [("hessian", "nonrobust"), ("sandwich", "HC0")])
def test_poisson_regression_agrees_with_statsmodels(regression, cov_type, theirs):
    y, x, exposure = regression
    expected = sm.GLM(y, sm.add_constant(x), sm.families.Poisson(), exposure=exposure).fit(cov_type=theirs)
    result = MSPLLAR(y, x, exposure=exposure, **STATIC).fit(cov_type=cov_type)
    assert result.llf == pytest.approx(expected.llf, abs=1e-7)
    assert_allclose(result.params, expected.params, rtol=1e-5)
    assert_allclose(result.bse, expected.bse, rtol=1e-4)
    assert_allclose(result.conf_int(), expected.conf_int(), rtol=1e-4)


def test_negative_binomial_regression_agrees_with_statsmodels(regression):
    y, x, exposure = regression
    theirs = sm.NegativeBinomial(y, sm.add_constant(x), exposure=exposure)
    expected = theirs.fit(np.array([-6, 0.3, 0.02, 0.33]), method="newton", disp=False)
    result, alpha = MSPLLAR(y, x, family="negbin", exposure=exposure, **STATIC).fit(), expected.params[-1]
    assert result.llf == pytest.approx(expected.llf, abs=1e-7)
    assert_allclose(result.params, [*expected.params[:-1], 1 / alpha], rtol=1e-5)
    assert_allclose(result.bse, [*expected.bse[:-1], expected.bse[-1] / alpha**2], rtol=1e-4)


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        (CASE_1, {}),
        (CASE_1, {"method": "exact"}),
        (Parameters([0.5, 0.6], [-0.3, 0.3], [-0.2, 0.5], STAY, phi=[2, 10]), {"family": "negbin"}),
        (Parameters([1, 6], [0.2, 0.3], [0.1, 0.4], STAY), {"link": "identity"}),
        (
            Parameters([0.2, 0.9], [0.2, 0.2], [[0.1, 0.2], [0.3, 0.1]], STAY),
            {"lags": (1, 12), "shared": ("a",)},
        ),
    ],
)
def test_simulated_parameters_are_recovered(truth, options):
    form = {name: options[name] for name in options.keys() & {"link", "lags"}}
    model = MSPLLAR(simulate(truth, 1500, seed=2, **form)["count"], **options)
    result = model.fit()
    assert result.converged
    assert (abs(result.params - model.evaluate(truth).params) < 3.5 * result.bse).all()
    assert result.bse.drop(["phi[1]", "phi[2]", "d[1]", "d[2]"], errors="ignore").max() < 0.15


def test_one_regime_with_the_identity_link_is_parx():
    x = np.random.default_rng(3).exponential(size=300)
    y = simulate(Parameters([0.5], [0.4], [0.3], beta=[[0.8]]), 300, x, link="identity", seed=3)["count"].to_numpy()

    def minus_llf(v):
        mean, last, means = y[0], y[0], []
        for t in range(300):
            mean, last = v[0] * mean + v[1] * last + v[2] + v[3] * x[t], y[t]
            means.append(mean)
        return -stats.poisson.logpmf(y, means).sum()

    expected = optimize.minimize(minus_llf, [0.3, 0.3, 1, 1], bounds=[(1e-6, None)] * 4, tol=1e-13)
    result = MSPLLAR(y, x, 1, link="identity", init="first").fit()
    assert result.llf == pytest.approx(-expected.fun, abs=1e-6)
    assert_allclose(result.params, expected.x, atol=1e-3)


def test_the_identity_link_holds_a_negative_effect_at_zero(defaults):
    result = MSPLLAR(defaults, (20 - defaults).rename("calm"), 1, link="identity").fit()
    assert (result.converged, result.params["calm[1]"], result.missing_errors) == (
        True,
        0,
        {"calm[1]": "on a bound"},
    )


@pytest.mark.parametrize("shared", [("a",), ("b",), ("d",), ("a", "b"), ("wave",), ("d", "beta")])
def test_shared_coefficients_are_equal_and_cost_fewer_parameters(defaults, shared):
    wave = pd.Series(5 + np.sin(np.arange(393) / 20), defaults.index, name="wave")
    model = MSPLLAR(defaults, wave, shared=shared)
    result, names = model.fit(), [name.replace("beta", "wave") for name in shared]
    assert (result.converged, result.k_params) == (True, 10 - len(shared))
    assert all(result.params[f"{name}[1]"] == pytest.approx(result.params[f"{name}[2]"], abs=1e-12) for name in names)
    assert abs(result.parameters.a + result.parameters.b).max() <= 0.999 + 1e-12
    assert model.evaluate(result.parameters).llf == pytest.approx(result.llf, abs=1e-7)


def test_units_of_covariates_and_exposure_change_only_their_coefficients(defaults):
    x = np.column_stack([np.sin(np.arange(393) / 20), np.cos(np.arange(393) / 7)])
    plain = MSPLLAR(defaults, x).fit()
    rescaled = MSPLLAR(defaults, x * [1e6, 1e-3] + [5e6, 0.04], exposure=np.full(393, 5e4)).fit()
    assert rescaled.llf == pytest.approx(plain.llf, abs=1e-6)
    assert_allclose(rescaled.parameters.beta * [1e6, 1e-3], plain.parameters.beta, rtol=1e-4)
    assert rescaled.bse["x1[2]"] * 1e6 == pytest.approx(plain.bse["x1[2]"], rel=1e-3)
    assert_allclose(rescaled.predict(), plain.predict(), rtol=1e-4)


def test_effect_path_weights_the_effects_by_the_smoothing_probabilities(defaults):
    result = MSPLLAR(defaults, np.sin(np.arange(393) / 20)).fit()
    path, names, weights = (
        result.effect_path("x1"),
        ["x1[1]", "x1[2]"],
        result.smoothed_probabilities.iloc[200].to_numpy(),
    )
    error = np.sqrt(weights @ result.cov_params().loc[names, names] @ weights)
    assert_allclose(
        path.iloc[200][["effect", "upper"]], weights @ result.params[names] + np.array([0, 1.959964 * error])
    )


def test_exact_fit_of_the_real_series_is_confirmed_by_a_particle_filter(defaults):
    result = MSPLLAR(defaults, method="exact").fit()
    assert result.converged
    assert result.llf >= -718.36
    case, rng, n = Case(defaults.to_numpy(), result.parameters), np.random.default_rng(0), 20_000
    (eta, lagged), regime, llf = case.start(), (rng.random(n) > case.p.delta[0]).astype(int), 0.0
    for t, y in enumerate(case.y):
        regime = (rng.random(n) > case.p.gamma[regime, 0]).astype(int)
        eta, lagged = case.step(t, regime, eta, [lagged]), np.log1p(y)
        weight = np.exp(y * eta - np.exp(eta) - special.gammaln(y + 1))
        llf += np.log(weight.mean())
        keep = np.searchsorted(weight.cumsum(), (np.arange(n) + rng.random()) / n * weight.sum()).clip(max=n - 1)
        regime, eta = regime[keep], eta[keep]
    assert result.llf == pytest.approx(llf, abs=0.3)  # about four standard deviations of the particle estimate


def test_earthquakes():
    result = MSPLLAR(outside("earthquakes")["count"], lags=(), feedback=False).fit()
    assert result.llf == pytest.approx(-342.3183, abs=1e-4)
    assert_allclose(np.exp(result.parameters.d), [15.4723, 26.1254], atol=1e-3)
    assert_allclose(result.parameters.gamma.diagonal(), [0.93404, 0.87149], atol=1e-4)


def test_polio():
    polio = outside("polio")
    first = MSPLLAR(polio["count"], k_regimes=1, init="first").fit()
    assert first.llf == pytest.approx(-278.973109, abs=1e-5)
    assert_allclose(first.params, [0.169617, 0.613859, -0.214970], atol=1e-3)
    assert MSPLLAR(polio["count"], k_regimes=1, init="marginal").fit().llf == pytest.approx(-278.510260, abs=1e-5)
    static = MSPLLAR(polio["count"], polio.iloc[:, 2:], **STATIC).fit()
    assert static.llf == pytest.approx(-272.948915, abs=1e-5)
    assert_allclose(static.params.iloc[:2], [0.2069383, -4.7986615], atol=1e-4)
    assert_allclose(static.bse.iloc[:2], [0.075084, 1.402886], atol=1e-4)


def test_seatbelts():
    vans = outside("seatbelts_vankilled")[:156]
    result = MSPLLAR(vans["count"], vans[["PetrolPrice", "linearTrend"]], 1, lags=(1, 12), feedback=False).fit()
    assert result.llf == pytest.approx(-396.2, abs=1)  # tscount leaves the covariates out of its start values
    assert (abs(result.params[["b[1]", "b12[1]"]] - [0.0866, 0.1535]) < result.bse[["b[1]", "b12[1]"]]).all()

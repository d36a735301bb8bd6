from urllib.parse import parse_qsl, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mspllar.analysis.series import example_series
from mspllar.analysis.settings import OPTIONS, Choice, Settings, first_settings
from mspllar.analysis.url import from_query, to_query, to_url
from mspllar.models.switching import Specification
from mspllar.sources.transforms import TRANSFORMS
from tests.fred_server import FredServer, Reply

FIRST = first_settings(example_series("defaults"))
KEYS = st.sampled_from(["INDPRO", "BAA_OFFLINE", "VIXCLS", "STOCK_RETURN:SP500"])
SETTINGS = st.builds(
    Settings,
    data=st.sampled_from(["defaults", "bank_failures"]),
    window=st.sampled_from([("1985-01", "2017-09"), ("1990-03", "2001-01")]),
    covariates=st.lists(
        st.builds(Choice, KEYS, st.sampled_from(list(TRANSFORMS)), st.integers(0, 12)), unique_by=lambda each: each.key
    ).map(tuple),
    harmonics=st.integers(0, 4),
    trend=st.booleans(),
    specification=st.builds(
        Specification,
        k_regimes=st.integers(1, 5),
        lags=st.sampled_from([(), (1,), (1, 12)]),
        feedback=st.booleans(),
        shared=st.sampled_from([(), ("a", "INDPRO")]),
        **{name: st.sampled_from(list(OPTIONS[name].choices)) for name in ("family", "link", "method", "init")},
    ),
    cov_type=st.sampled_from(["hessian", "sandwich"]),
    seed=st.integers(0, 10**6),
    estimator=st.sampled_from(["ml", "bayes"]),
)


@given(SETTINGS)
def test_a_link_carries_every_setting(settings):
    url = urlsplit(to_url("http://127.0.0.1/class/export", to_query(settings)))
    assert url.path == "/class/"
    assert from_query(dict(parse_qsl(url.query))) == (settings, [])


def test_a_link_without_a_version_keeps_its_meaning():
    query = "data=bank_failures&window=1990-01~2010-12&regimes=3&covariates=unrate,GS10~level~2&family=negbin&lags=1,12"
    covariates = (Choice("UNRATE", "yearly_difference"), Choice("GS10", "level", 2))
    specification = Specification(3, "negbin", lags=(1, 12))
    expected = Settings("bank_failures", ("1990-01", "2010-12"), covariates, trend=False, specification=specification)
    assert from_query(dict(parse_qsl(query))) == (expected, [])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("data", "own"),
        ("data", "FRED:UNREACHABLE"),
        ("regimes", "9"),
        ("regimes", "two"),
        ("window", "2017-01~1990-01"),
        ("window", "1900-01~1990-01"),
        ("covariates", "../etc"),
        ("covariates", "file:x"),
        ("covariates", "BAA,BAA"),
        ("covariates", "BAA~cube~0"),
        ("feedback", "maybe"),
        ("lags", "0"),
        ("estimator", "map"),
    ],
)
def test_a_bad_value_falls_back_with_a_note_and_spares_the_others(name, value):
    settings, notes = from_query({name: value, "seed": "4", "v": "3"})
    assert settings == FIRST.changed(seed=4)
    assert len(notes) == 1
    assert f"{name}={value}" in notes[0]


@given(
    st.dictionaries(st.sampled_from(["data", "window", "regimes", "covariates", "lags", "shared", "seed"]), st.text())
)
def test_any_link_gives_usable_settings(query):
    settings, _ = from_query(query)
    assert len(example_series(settings.data).within(settings.window)) > 0


def test_nothing_of_a_users_file_enters_a_link():
    assert to_query(FIRST.with_keys(["file:salaries"]).changed(k_regimes=3)) == {}


@pytest.mark.parametrize(
    ("query", "estimator", "family"),
    [
        ("", "bayes", "poisson"),
        ("utm_source=mail", "bayes", "poisson"),
        ("regimes=2", "ml", "poisson"),
        ("data=bank_failures", "ml", "poisson"),
        ("v=2&data=bank_failures", "bayes", "negbin"),
        ("v=2&estimator=ml", "ml", "poisson"),
    ],
)
def test_the_version_says_which_first_visit_a_link_starts_from(query, estimator, family):
    settings, notes = from_query(dict(parse_qsl(query)))
    assert (settings.estimator, settings.specification.family, notes) == (estimator, family, [])


def test_a_link_pins_its_window_and_covariates_and_a_newer_one_gets_a_note():
    assert to_query(FIRST) == {}
    assert to_query(FIRST.changed(seed=1)) == {
        "v": "3",
        "window": "1985-01~2017-09",
        "covariates": "CREDIT_SPREAD",
        "seed": "1",
    }
    assert "up to version 3" in from_query({"v": "4"})[1][0]


def test_older_links_keep_their_covariate_and_window_while_the_counts_grow(tmp_path):
    with FredServer() as server, server.in_use(tmp_path):
        assert from_query({"regimes": "1"})[0].keys == ("BAA_OFFLINE",)
        assert from_query({"data": "bank_failures"})[0].window == ("1980-01", "2024-04")
        current = from_query({"data": "bank_failures", "v": "2"})[0]
        assert current.window[1] > "2026"
        assert from_query(to_query(current)) == (current, [])


def test_a_link_carries_a_fred_series_of_counts(tmp_path):
    with FredServer() as server, server.in_use(tmp_path):
        server.script("N", Reply(b"DATE,N\n2020-01-01,4\n2020-02-01,90\n2020-03-01,1\n"))
        settings = from_query({"v": "2", "data": "fred:n"})[0]
        assert (settings.data, settings.window, settings.keys) == ("FRED:N", ("2020-01", "2020-03"), ())
        for family in ("poisson", "negbin"):
            assert from_query(to_query(settings.changed(family=family))) == (settings.changed(family=family), [])


def test_every_released_parameter_is_still_written_and_read():
    model = Specification(3, "zip", "identity", (2, 12), False, ("b12", "d"), "exact", "first", (("d[1]", 0.5),))
    settings = Settings("defaults", ("1990-01", "2000-01"), (), "", 2, True, model, "sandwich", 7, "ml")
    released = "window regimes covariates family link lags feedback shared fixed seasons trend method init errors seed"
    assert set(to_query(settings)) == {"v", "estimator", "average", *released.split()}
    assert from_query(to_query(settings)) == (settings, [])

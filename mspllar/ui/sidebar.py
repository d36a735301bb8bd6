"""The choices that every page shares."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from mspllar.analysis.labels import OPTIONS, TERMS
from mspllar.analysis.series import OWN, span_of
from mspllar.analysis.settings import MAX_HARMONICS, MAX_SEED, Settings, first_settings, split_lag
from mspllar.errors import InputError
from mspllar.limits import MAX_COVARIATES, MAX_REGIMES
from mspllar.sources.catalogue import CATALOGUE
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.frequency import period_label
from mspllar.ui.controls import bound
from mspllar.ui.session import Session

_MOST_LISTED_PERIODS = 1000
_USUAL_LAGS = (1, 2, 3, 4, 7, 12, 52)
_MENUS = {
    "family": (
        "Distribution",
        "The negative binomial lets counts vary more than a Poisson allows, by regime. Zero inflation adds a chance "
        "that a count is zero whatever its intensity.",
    ),
    "link": (
        "Link",
        "Log: effects multiply the expected count. Identity: they add to it, as in the PARX model; coefficients and "
        "covariates then cannot be negative.",
    ),
    "method": (
        "Likelihood",
        "The paper merges all regime histories each period. Exact keeps them apart and takes longer. Transposed is "
        "the variant that reproduces the paper's printed tables.",
    ),
    "init": ("Start values", "What the recursion assumes about the time before the first count."),
    "cov_type": ("Standard errors", "Sandwich errors stay valid if the distribution of the counts is misspecified."),
}


def _setting(visitor: Session, widget: Callable[..., Any], label: str, name: str, **options: Any) -> None:
    value = (vars(visitor.settings) | vars(visitor.settings.specification))[name]
    bound(widget, label, value, lambda new: visitor.change(**{name: new}), key=f"setting {name}", **options)


def _window(visitor: Session) -> None:
    series, window = visitor.series, visitor.settings.window
    index = series.counts.index
    listed = [*map(period_label, index[:: -(-len(index) // _MOST_LISTED_PERIODS)]), period_label(index[-1])]

    def moved(end: int, label: str | None, settings: Settings) -> Settings:
        ends = list(settings.window)
        ends[end] = period_label(series.period(label or series.window[end]))
        series.within((ends[0], ends[1]))
        return settings.changed(window=tuple(ends))

    for end, (column, label) in enumerate(zip(st.columns(2, gap="xsmall"), ("From", "To"), strict=True)):
        bound(
            column.selectbox,
            label,
            window[end],
            lambda label, end=end: visitor.update(partial(moved, end, label)),  # type: ignore[misc]
            key=f"window {end}",
            options=sorted({*listed, window[end]}, key=lambda label: (len(label), label)),
            accept_new_options=len(index) > _MOST_LISTED_PERIODS,
            filter_mode="prefix",
            help=f"The {('first', 'last')[end]} period to fit. Type to find one.",
        )


def _usual_windows(visitor: Session) -> None:
    series, window = visitor.series, visitor.settings.window
    spans = {"Paper's window": EXAMPLES[series.key].window} if series.key == "defaults" else {}
    spans["Full span"] = span_of(series.counts.index)
    bound(
        st.pills,
        "Usual windows",
        next((name for name, span in spans.items() if span == window), None),
        lambda name: visitor.change(window=spans.get(name, window)),
        key="usual window",
        options=list(spans),
        label_visibility="collapsed",
    )


def covariate_options(visitor: Session) -> list[str]:
    return list(dict.fromkeys([*visitor.store.columns, *CATALOGUE, *visitor.settings.keys]))


def _lags(chosen: list[Any], settings: Settings) -> Settings:
    if not all(str(lag).strip().isdecimal() for lag in chosen):
        raise InputError("A lag is a whole number of periods, such as 12.")
    return settings.changed(lags=tuple(sorted({int(lag) for lag in chosen})))


def _menu(visitor: Session, name: str) -> None:
    (label, help), options = _MENUS[name], OPTIONS[name]
    idle = name in ("method", "cov_type") and visitor.settings.estimator != "ml"
    more = {"help": f"{help} For maximum likelihood only." if idle else help, "disabled": idle, "filter_mode": None}
    _setting(visitor, st.selectbox, label, name, options=list(options), format_func=options.get, **more)


def _column_title(visitor: Session, name: str) -> str:
    key, lag = split_lag(name)
    return visitor.store.title(key) + (f", lag {lag}" if lag else "")


def _terms(visitor: Session) -> None:
    settings, store = visitor.settings, visitor.store
    model = settings.specification
    bound(
        st.multiselect,
        "Lags of the count",
        list(model.lags),
        lambda chosen: visitor.update(partial(_lags, chosen)),
        key="setting lags",
        options=sorted({*_USUAL_LAGS, *model.lags}),
        accept_new_options=True,
        select_all=False,
        placeholder="None",
        help="The earlier counts that enter, each with its own contagion coefficient (b). Type any other lag.",
    )
    feedback = (
        "Carries the last intensity forward. With this off and no lags, the model is a plain hidden Markov model."
    )
    _setting(visitor, st.toggle, "Feedback (a)", "feedback", help=feedback)
    _setting(visitor, st.toggle, "Trend", "trend", help="Adds time, in years, as a covariate.")
    waves = "Pairs of sine and cosine terms with one, two or more cycles a year."
    _setting(visitor, st.number_input, "Seasonal waves", "harmonics", min_value=0, max_value=MAX_HARMONICS, help=waves)
    bound(
        st.multiselect,
        "Shared by all regimes",
        list(model.shared),
        lambda chosen: visitor.change(shared=tuple(chosen)),
        key="setting shared",
        options=list(dict.fromkeys([*TERMS, *settings.exog_names, *model.shared])),
        format_func=lambda name: TERMS.get(name) or _column_title(visitor, name),
        select_all=False,
        placeholder="Nothing",
        help="Coefficients that do not switch with the regime.",
    )
    _setting(
        visitor,
        st.selectbox,
        "Exposure",
        "exposure",
        options=list(dict.fromkeys(["", *store.columns, settings.exposure])),
        format_func=lambda key: store.title(key) if key else "None",
        help="The units at risk, such as the number of firms: a column of a file you upload under Data or Covariates.",
    )


def sidebar(visitor: Session) -> None:
    st.markdown("**mspllar**: do defaults cluster because of the economy, or because defaults cause defaults?")
    titles = {key: example.title for key, example in EXAMPLES.items()}
    titles |= {key: series.title for key, series in visitor.downloaded.items()}
    if visitor.own_series:
        titles[OWN] = f"{visitor.own_series.title} (yours)"
    bound(
        st.selectbox,
        "Counts",
        visitor.settings.data,
        visitor.switch_data,
        key="setting data",
        options=list(titles),
        format_func=titles.get,
        filter_mode=None,
        help="The series to model. Upload your own, or take one from FRED, on the Data page. Each keeps its own "
        "settings.",
    )
    with st.container(gap="xsmall"):
        _window(visitor)
        _usual_windows(visitor)
    regimes = "Hidden states, each with its own coefficients. They are numbered from least to most contagious."
    numbers = list(range(1, MAX_REGIMES + 1))
    _setting(
        visitor,
        st.segmented_control,
        "Regimes",
        "k_regimes",
        options=numbers,
        required=True,
        width="stretch",
        help=regimes,
    )
    bound(
        st.multiselect,
        "Covariates",
        list(visitor.settings.keys),
        lambda keys: visitor.update(lambda settings: settings.with_keys(keys)),
        key="setting covariates",
        options=covariate_options(visitor),
        format_func=visitor.store.title,
        accept_new_options=True,
        max_selections=MAX_COVARIATES,
        select_all=False,
        filter_mode="contains",
        placeholder="Choose, or type a FRED id",
        help="Measures of the economy. Those not marked offline are downloaded. Set transforms, lags and what each "
        "acts on under Covariates.",
    )
    _setting(
        visitor,
        st.radio,
        "Estimator",
        "estimator",
        options=list(OPTIONS["estimator"]),
        format_func=OPTIONS["estimator"].get,
        help="Bayesian estimates add weak priors, which keep them off the bounds and make their intervals reliable. "
        "The verdict on the Overview is the same under both.",
    )
    with st.expander("Advanced"):
        for name in ("family", "link", "method"):
            _menu(visitor, name)
        _terms(visitor)
        for name in ("init", "cov_type"):
            _menu(visitor, name)
        seed = "Fixes the random starts of the search, the posterior draws and the bootstrap."
        _setting(visitor, st.number_input, "Seed", "seed", min_value=0, max_value=MAX_SEED, help=seed)
    st.button(
        "Reset the settings",
        on_click=lambda: visitor.update(lambda _: first_settings(visitor.series)),
        type="tertiary",
        icon=":material/restart_alt:",
        help="Back to this series' first window, regimes and covariates. Your files stay.",
    )

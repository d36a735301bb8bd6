"""The choices that every page shares."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import streamlit as st

from mspllar.analysis.state.series import OWN, span_of
from mspllar.analysis.state.settings import OPTIONS, Settings, first_settings, split_lag
from mspllar.analysis.words.labels import TERMS
from mspllar.errors import InputError
from mspllar.limits import MAX_COVARIATES, MAX_REGIMES
from mspllar.sources.catalogue import CATALOGUE
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.frequency import period_label
from mspllar.ui.session import Session
from mspllar.ui.widgets.controls import bound

_MOST_LISTED_PERIODS = 1000
_USUAL_LAGS = (1, 2, 3, 4, 7, 12, 52)
_ELSEWHERE = ("k_regimes", "covariates", "estimator", "fixed")  # every other option is under Advanced


def _setting(visitor: Session, widget: Callable[..., Any], name: str, more_help: str = "", **more: Any) -> None:
    option, value, idle = OPTIONS[name], visitor.settings.values[name], not visitor.settings.heeds(name)
    help = f"{option.help} {'For maximum likelihood only.' if idle else more_help}".strip()
    more |= {"key": f"setting {name}", "help": help, "disabled": idle}
    bound(widget, option.title, value, lambda new: visitor.change(**{name: new}), **more)


def _several(
    visitor: Session, name: str, chosen: Iterable[Any], apply: Callable[..., Settings], more_help: str, **more: Any
) -> None:
    more |= {"key": f"setting {name}", "help": f"{OPTIONS[name].help} {more_help}".strip(), "select_all": False}
    bound(st.multiselect, OPTIONS[name].title, list(chosen), lambda new: visitor.update(partial(apply, new)), **more)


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


def _column_title(visitor: Session, name: str) -> str:
    key, lag = split_lag(name)
    return visitor.store.title(key) + (f", lag {lag}" if lag else "")


def _advanced(visitor: Session, name: str) -> None:
    option, settings, store = OPTIONS[name], visitor.settings, visitor.store
    value = settings.values[name]
    if name == "lags":
        lags = {"options": sorted({*_USUAL_LAGS, *value}), "accept_new_options": True, "placeholder": "None"}
        _several(visitor, name, value, _lags, "Type any other lag.", **lags)
    elif name == "shared":
        terms = {
            each: TERMS.get(each) or _column_title(visitor, each) for each in [*TERMS, *settings.exog_names, *value]
        }
        shared = {"options": terms, "placeholder": "Nothing"}
        _several(visitor, name, value, lambda chosen, old: old.changed(shared=tuple(chosen)), "", **shared)
    elif name == "exposure":
        columns = {key: store.title(key) if key else "None" for key in ["", *store.columns, value]}
        hint = "It is a column of a file that you upload under Data or Covariates."
        _setting(visitor, st.selectbox, name, hint, options=columns)
    elif labels := option.choices:
        _setting(visitor, st.selectbox, name, options=labels, filter_mode=None)
    elif option.span:
        _setting(visitor, st.number_input, name, min_value=option.span[0], max_value=option.span[1])
    else:
        _setting(visitor, st.toggle, name)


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
        options=titles,
        filter_mode=None,
        help="The series to model. Upload your own, or take one from FRED, on the Data page. Each keeps its own "
        "settings.",
    )
    with st.container(gap="xsmall"):
        _window(visitor)
        _usual_windows(visitor)
    numbers = list(range(1, MAX_REGIMES + 1))
    _setting(visitor, st.segmented_control, "k_regimes", options=numbers, required=True, width="stretch")
    _several(
        visitor,
        "covariates",
        visitor.settings.keys,
        lambda keys, settings: settings.with_keys(keys),
        "Those not marked offline are downloaded. Set transforms, lags and what each acts on under Covariates.",
        options=covariate_options(visitor),
        format_func=visitor.store.title,
        accept_new_options=True,
        max_selections=MAX_COVARIATES,
        filter_mode="contains",
        placeholder="Choose, or type a FRED id",
    )
    estimators = OPTIONS["estimator"].choices
    _setting(visitor, st.radio, "estimator", options=estimators)
    with st.expander("Advanced"):
        for name in OPTIONS:
            if name not in _ELSEWHERE:
                _advanced(visitor, name)
    st.button(
        "Reset the settings",
        on_click=lambda: visitor.update(lambda _: first_settings(visitor.series)),
        type="tertiary",
        icon=":material/restart_alt:",
        help="Back to this series' first window, regimes and covariates. Your files stay.",
    )

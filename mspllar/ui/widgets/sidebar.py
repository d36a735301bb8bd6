"""The choices that every page shares."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from mspllar.analysis.labels import TERMS
from mspllar.analysis.series import span_of
from mspllar.analysis.settings import OPTIONS, Settings, split_lag
from mspllar.errors import InputError
from mspllar.limits import MAX_COVARIATES, MAX_REGIMES
from mspllar.sources.calendar_terms import weekdays_for
from mspllar.sources.catalogue import CATALOGUE, keys_of
from mspllar.sources.counts import CURRENT
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.periods import period_label
from mspllar.ui import address, discarding
from mspllar.ui.session import Session
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import bound, undo_menu

_MOST_LISTED_PERIODS = 1000
_USUAL_LAGS = (1, 2, 3, 4, 7, 12, 52)
_ELSEWHERE = ("k_regimes", "covariates", "estimator", "fixed", "average")  # every other option is under Advanced


def _setting(visitor: Session, widget: Callable[..., Any], name: str, more_help: str = "", **more: Any) -> None:
    option = OPTIONS[name]
    idle = not visitor.settings.heeds(name)
    hint = f"{option.help} {'For maximum likelihood only.' if idle else more_help}".strip()
    more |= bound(f"setting {name}", visitor.settings.values[name], lambda new: visitor.change(**{name: new}))
    widget(option.title, help=hint, disabled=idle, **more)


def _several(visitor: Session, name: str, apply: Callable[..., Settings], more_help: str = "", **more: Any) -> None:
    chosen = visitor.settings.keys if name == "covariates" else visitor.settings.values[name]
    more |= bound(f"setting {name}", list(chosen), lambda new: visitor.update(partial(apply, new)))
    st.multiselect(OPTIONS[name].title, help=f"{OPTIONS[name].help} {more_help}".strip(), select_all=False, **more)


def _labelled(labels: Mapping[str, str]) -> dict[str, Any]:
    return {"options": list(labels), "format_func": labels.get}


def _window(visitor: Session) -> None:
    series = visitor.series
    window = visitor.settings.window
    index = series.counts.index
    listed = [*map(period_label, index[:: -(-len(index) // _MOST_LISTED_PERIODS)]), period_label(index[-1])]

    def moved(end: int, label: str, settings: Settings) -> Settings:
        ends = list(settings.window)
        ends[end] = period_label(series.period(label))
        series.within((ends[0], ends[1]))
        return settings.changed(window=tuple(ends))

    def move(end: int, label: str) -> None:
        visitor.update(partial(moved, end, label))

    for end, (column, label) in enumerate(zip(st.columns(2, gap="xsmall"), ("From", "To"), strict=True)):
        options = sorted({*listed, window[end]}, key=lambda label: (len(label), label))
        hint = f"The {('first', 'last')[end]} period to fit. Type to find one."
        binding = bound(f"window {end}", window[end], partial(move, end))
        typed = len(index) > _MOST_LISTED_PERIODS
        column.selectbox(label, options, accept_new_options=typed, filter_mode="prefix", help=hint, **binding)


def _usual_windows(visitor: Session) -> None:
    series = visitor.series
    window = visitor.settings.window
    spans = {"Paper's window": EXAMPLES[series.key].window} if series.key == "defaults" else {}
    spans["Full span"] = span_of(series.counts.index)
    binding = bound(
        "usual window",
        next((name for name, span in spans.items() if span == window), None),
        lambda name: visitor.change(window=spans[name]),
    )
    st.pills("Usual windows", list(spans), label_visibility="collapsed", **binding)


def covariate_options(visitor: Session) -> list[str]:
    return list(dict.fromkeys([*visitor.columns, *keys_of(visitor.series.country), *CATALOGUE, *visitor.settings.keys]))


def _lags(chosen: list[Any], settings: Settings) -> Settings:
    if not all(str(lag).strip().isdecimal() for lag in chosen):
        raise InputError("A lag is a whole number of periods, such as 12.")
    return settings.changed(lags=tuple(sorted({int(lag) for lag in chosen})))


def _exceptional(visitor: Session, typed: list[str], settings: Settings) -> Settings:
    return settings.changed(exceptional=tuple(map(visitor.series.spell, typed)))


def _column_title(visitor: Session, name: str) -> str:
    key, lag = split_lag(name)
    return visitor.store.title(key) + (f", lag {lag}" if lag else "")


def _advanced(visitor: Session, name: str) -> None:
    option = OPTIONS[name]
    settings = visitor.settings
    store = visitor.store
    value = settings.values[name]
    if name == "lags":
        lags: dict[str, Any] = {
            "options": sorted({*_USUAL_LAGS, *value}),
            "accept_new_options": True,
            "placeholder": "None",
        }
        _several(visitor, name, _lags, "Type any other lag.", **lags)
    elif name == "shared":
        terms = {
            each: TERMS.get(each) or _column_title(visitor, each) for each in [*TERMS, *settings.exog_names, *value]
        }
        _several(
            visitor, name, lambda new, old: old.changed(shared=tuple(new)), placeholder="Nothing", **_labelled(terms)
        )
    elif name == "exceptional":
        spells: dict[str, Any] = {"options": value, "accept_new_options": True, "placeholder": "None. Type one"}
        _several(visitor, name, partial(_exceptional, visitor), **spells)
    elif name == "exposure":
        columns = {key: store.title(key) if key else "None" for key in ["", *visitor.columns, value]}
        hint = "It is a column of a file that you upload under Data or Covariates."
        _setting(visitor, st.selectbox, name, hint, **_labelled(columns))
    elif labels := option.choices:
        _setting(visitor, st.selectbox, name, filter_mode=None, **_labelled(labels))
    elif option.span:
        _setting(visitor, st.number_input, name, min_value=option.span[0], max_value=option.span[1])
    elif option.default is None:
        values = {option.in_words(each): each for each in (None, True, False)}
        binding = bound(f"setting {name}", option.in_words(value), lambda word: visitor.change(**{name: values[word]}))
        st.selectbox(option.title, list(values), filter_mode=None, help=option.help, **binding)
    else:
        _setting(visitor, st.toggle, name)


def sidebar(visitor: Session) -> None:
    st.markdown("**mspllar**: do defaults cluster because of the economy, or because defaults cause defaults?")
    hint = "The series to model. The buttons below download current counts, and the Data page takes your own."
    binding = bound("setting data", visitor.work.key, visitor.switch_data)
    with st.container(gap="xsmall"):
        st.selectbox("Counts", filter_mode=None, help=hint, **_labelled(visitor.workspace.names), **binding)
        places = {key: each.place for key, each in CURRENT.items()}
        binding = bound("current counts", visitor.work.key if visitor.work.key in places else None, visitor.switch_data)
        st.pills("Current counts", label_visibility="collapsed", **_labelled(places), **binding)
    with st.container(gap="xsmall"):
        _window(visitor)
        _usual_windows(visitor)
    numbers = list(range(1, MAX_REGIMES + 1))
    _setting(visitor, st.segmented_control, "k_regimes", options=numbers, required=True, width="stretch")
    hint = "Those not marked offline are downloaded. Set transforms, lags and what each acts on under Covariates."
    more: dict[str, Any] = {"options": covariate_options(visitor), "format_func": visitor.store.title}
    more |= {"accept_new_options": True, "max_selections": MAX_COVARIATES, "filter_mode": "contains"}
    more["placeholder"] = "Choose, or type a FRED id"
    _several(visitor, "covariates", lambda keys, settings: settings.with_keys(keys), hint, **more)
    _setting(visitor, st.radio, "estimator", **_labelled(OPTIONS["estimator"].choices))
    with st.expander("Advanced"):
        for name in OPTIONS:
            if name not in _ELSEWHERE and (name != "weekdays" or weekdays_for(visitor.series.counts.index)):
                _advanced(visitor, name)
    with st.container(horizontal=True):
        hint = "Back to this series' first window, regimes and covariates. Your files and kept models stay."
        reset = partial(discarding.reset_settings, visitor)
        st.button("Reset the settings", help=hint, on_click=reset, type="tertiary", icon=":material/restart_alt:")
        undo_menu(visitor)
    show.note(address.left_out(visitor))

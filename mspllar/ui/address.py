"""The address bar carries all of an analysis that is built from public data. See docs/saved-analyses.md."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, urlencode

import streamlit as st

from mspllar.analysis import page_controls, url
from mspllar.analysis.losses import FILE
from mspllar.analysis.plan import MOST_SHELVED, Plan, ShelvedModel
from mspllar.analysis.shelf import with_model
from mspllar.errors import InputError
from mspllar.exports.plain_data import from_plain, to_bytes, to_plain
from mspllar.limits import MAX_COVARIATES
from mspllar.sources.catalogue import FILE_PREFIX
from mspllar.ui import session, streamlit_internals
from mspllar.ui.session import Session
from mspllar.ui.workspace import Workspace

# By parameter, the field. Text is written as it is, and anything else as JSON.
_OF_PLAN = {
    "horizon": "steps",
    "scenarios": "scenarios",
    "replay": "replay_from",
    "edited": "edited",
    "probabilities": "probabilities",
    "threshold": "threshold",
    "backtest": "backtest",
    "rolling": "rolling_width",
}
_OF_LOSSES = {
    "amounts": "sizes",
    "amount": "amount",
    "median": "median",
    "amount_column": "column",
    "loss_rate": "rate",
    "loss_rate_sd": "rate_sd",
    "loss_rates": "rates",
    "weights": "weights",
    "series_amounts": "own_amounts",
    "capital": "capital_level",
}
# By parameter, the page and the key of its `choose`.
_VIEWS = {
    "view": ("compare", "compare view"),
    "judged": ("compare", "covariates judged by"),
    "predictions": ("", "overview predictions"),
    "beliefs": ("", "overview probabilities"),
    "residuals": ("diagnostics", "diagnostics predictions"),
    "tables": ("the_paper", "paper view"),
}
OF_THE_PAGE = {*_VIEWS, *page_controls.CONTROLS}  # these say nothing of the analysis
_LONGEST = 8000  # characters; proxies refuse more


def _written(holder: Any, names: Mapping[str, str]) -> dict[str, str]:
    usual = type(holder)()
    found = {}
    for parameter, name in names.items():
        value = to_plain(getattr(holder, name))
        if value != to_plain(getattr(usual, name)):
            found[parameter] = value if isinstance(value, str) else to_bytes(value).decode()
    return found


def _with_value(holder: Any, name: str, text: str) -> Any:
    value = text if isinstance(getattr(holder, name), str) else json.loads(text)
    return replace(holder, **{name: getattr(from_plain({name: value}, type(holder)), name)})


def _whole_query(visitor: Session) -> dict[str, str]:
    plan = visitor.plan
    losses = replace(plan.losses, sizes="") if plan.losses.sizes == FILE else plan.losses
    built_in = tuple(name for name in plan.scenarios if name not in plan.files.tables)
    query = _written(replace(plan, scenarios=built_in or Plan.scenarios), _OF_PLAN) | _written(losses, _OF_LOSSES)
    if kept := {
        each.name: urlencode(url.to_query(each.settings)) for each in plan.shelf if url.fits_in_url(each.settings)
    }:
        query["kept"] = to_bytes(kept).decode()
    if visitor.work.candidates is not None:
        query["candidates"] = ",".join(key for key in visitor.work.candidates if not key.startswith(FILE_PREFIX))
    return url.to_query(visitor.settings) | query


def analysis_query(visitor: Session) -> dict[str, str]:
    if not url.fits_in_url(visitor.settings):
        return {}
    query = _whole_query(visitor)
    return query if len(urlencode(query)) <= _LONGEST else url.to_query(visitor.settings)


def left_out(visitor: Session) -> str:
    """A sentence, if the address does not carry the whole analysis."""
    plan = visitor.work.plan
    has_files = plan.chosen_files or plan.losses.sizes == FILE
    if has_files or not all(
        url.fits_in_url(each) for each in (visitor.settings, *(model.settings for model in plan.shelf))
    ):
        return "A link cannot carry your own files. To share this, download the saved analysis under Export."
    if len(urlencode(_whole_query(visitor))) > _LONGEST:
        return "This is too much for a link, which has only the model. To share it all, send the saved analysis."
    return ""


def _shelved(visitor: Session, name: str, query: str) -> ShelvedModel:
    settings, notes = url.from_query(dict(parse_qsl(query)), lambda _: visitor.series)
    visitor.store.load(settings.keys, refresh=False)
    if reasons := [*notes, *visitor.store.reasons(settings.keys)]:
        raise InputError(" ".join(reasons))
    return ShelvedModel(name, settings, {key: visitor.covariates[key] for key in settings.keys})


def _with_parameter(visitor: Session, plan: Plan, parameter: str, text: str) -> Plan:
    if parameter in _OF_PLAN:
        return _with_value(plan, _OF_PLAN[parameter], text)
    if parameter in _OF_LOSSES:
        return replace(plan, losses=_with_value(plan.losses, _OF_LOSSES[parameter], text))
    for name, query in list(from_plain(json.loads(text), dict[str, str]).items())[:MOST_SHELVED]:
        model = _shelved(visitor, name, query)
        if all(each.settings != model.settings for each in plan.shelf):
            plan = replace(plan, shelf=with_model(plan, model))
    return plan


def opened(query: Mapping[str, str], workspace: Workspace) -> Session:
    """A new tab on this address. If it replaces choices that the visitor had made, that can be undone."""
    visitor = Session.from_link(query, workspace)
    visitor.views |= {key: query[parameter] for parameter, (_, key) in _VIEWS.items() if parameter in query}
    if "candidates" in query:
        visitor.work.candidates = [*filter(None, query["candidates"].split(","))][:MAX_COVARIATES]
    if not (given := [each for each in (*_OF_PLAN, *_OF_LOSSES, "kept") if each in query]):
        return visitor
    visitor.store.load(visitor.settings.keys, refresh=False)  # studies are filed under the fit's numbers
    before = plan = visitor.plan
    for parameter in given:
        try:
            plan = _with_parameter(visitor, plan, parameter, query[parameter])
        except (ValueError, RecursionError) as error:
            reason = str(error) if isinstance(error, InputError) else "It is not in the expected form."
            visitor.notices.append(url.ignored(query, parameter, reason))
    own = _written(before, _OF_PLAN) | _written(before.losses, _OF_LOSSES)
    visitor.use_plan(plan)
    if any(query.get(parameter, text) != text for parameter, text in own.items()):
        visitor.discarded(
            "The link replaced some of your choices for the forecast.", partial(Session.use_plan, plan=before)
        )
    return visitor


def query_of(visitor: Session, page: str) -> dict[str, str]:
    views = {
        each: str(visitor.views[key]) for each, (home, key) in _VIEWS.items() if home == page and key in visitor.views
    }
    return page_controls.to_query(visitor.controls, page) | analysis_query(visitor) | views


def write(page: str) -> None:
    """After the browser's Back or Forward, a lesson and the lab first take their controls from the link."""
    visitor = session.current()
    if streamlit_internals.is_back_or_forward():
        earlier = page_controls.from_query(st.query_params)[0]
        visitor.controls |= {name: earlier[name] for name in page_controls.in_view(earlier, page)}
    if not visitor.steps_to_play:  # or each step would enter the history
        visitor.query = query_of(visitor, page)
        if visitor.query != st.query_params.to_dict():
            st.query_params.from_dict(visitor.query)

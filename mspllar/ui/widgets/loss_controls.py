"""The amounts at stake, and the share of them that is lost."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from mspllar.analysis.losses import COLUMN, FILE, LOANS, LOGNORMAL, SINGLE, LossPlan
from mspllar.analysis.scenario_paths import ScenarioPaths
from mspllar.analysis.series import readable
from mspllar.errors import AmbiguousFileError, InputError
from mspllar.sources.files import ReadOptions
from mspllar.sources.files.reading import amounts_in
from mspllar.text import plain
from mspllar.ui import discarding
from mspllar.ui.session import Session
from mspllar.ui.widgets import reading_controls, show
from mspllar.ui.widgets.controls import bound, percent_input

_UPLOADER = "amounts uploader"
_ANSWERS = "amounts answers"


def _kinds(visitor: Session, losses: LossPlan) -> None:
    book = visitor.series.book
    options = (
        {f"Each loan's own “{readable(book.amount_name)}”": (LOANS, losses.column)} if book and book.amount_name else {}
    )
    options |= {f"Drawn from “{readable(name)}”": (COLUMN, name) for name in visitor.series.amounts}
    options |= {} if losses.file is None else {f"Drawn from {losses.file_name}": (FILE, losses.column)}
    options |= {"From a mean and a median": (LOGNORMAL, losses.column), "One number for all": (SINGLE, losses.column)}
    chosen = next((words for words, each in options.items() if each == (losses.sizes, losses.column)), None)

    def choose(words: str) -> None:
        visitor.change_losses(sizes=options[words][0], column=options[words][1])

    hint = "A few large cases can need more capital than all the rest. A list of events offers its columns here."
    st.selectbox("Amounts", list(options), help=hint, width=300, **bound("loss sizes", chosen, choose))


def _number(label: str, value: float | None, apply: Callable[[float | None], Any], help: str) -> None:
    binding = bound(label, value and float(value), lambda typed: apply(typed or None), clearable=True)
    st.number_input(label, 0.0, 1e30, step=1.0, format="%.12g", value=None, help=help, width=180, **binding)


def _set_rate(visitor: Session, name: str, share: float | None) -> None:
    rates = {**visitor.work.plan.losses.rates, name: share}
    visitor.change_losses(rates={key: rate for key, rate in rates.items() if rate is not None})


def _read_file(visitor: Session, **answer: Any) -> None:
    """Without an answer, it is a new file. A question or an error waits beside the answers so far."""
    answers = (st.session_state[_ANSWERS][0] if answer else {}) | answer
    st.session_state[_ANSWERS] = answers, None
    if file := st.session_state[_UPLOADER]:
        options = ReadOptions(**{name: value for name, value in answers.items() if name != "column"})
        try:
            amounts, notes = amounts_in(file.getvalue(), answers.get("column"), options, file.name)
        except InputError as error:
            st.session_state[_ANSWERS] = answers, error
        else:
            discarding.use_amounts(visitor, amounts, file.name)
            visitor.notices = list(notes)


def _uploader(visitor: Session) -> None:
    hint = "One amount a row. A column named “cases” or “count” can say how many cases each row stands for."
    st.file_uploader(
        "Or draw them from a file of amounts", key=_UPLOADER, on_change=_read_file, args=(visitor,), help=hint
    )
    problem = st.session_state[_UPLOADER] and st.session_state.get(_ANSWERS, ({}, None))[1]
    if isinstance(problem, AmbiguousFileError):
        reading_controls.question(problem, "amounts", lambda option, value: _read_file(visitor, **{option: value}))
    elif problem:
        show.error(problem)


def losses(visitor: Session, paths: ScenarioPaths) -> None:
    plan = visitor.work.plan.losses.settled(visitor.series)
    change = visitor.change_losses
    with st.container(horizontal=True):
        _kinds(visitor, plan)
        if plan.sizes in (SINGLE, LOGNORMAL):
            label = "Amount per default" if plan.sizes == SINGLE else "Mean amount"
            hint = "What is at stake in a case, in any currency. Leave it empty for no losses."
            _number(label, plan.amount, lambda value: change(amount=value, sizes=plan.sizes), hint)
        if plan.sizes == LOGNORMAL:
            hint = "Half the cases are smaller. The further it is below the mean, the heavier is the tail."
            _number("Median amount", plan.median, lambda value: change(median=value), hint)
    _uploader(visitor)
    with show.row():
        hint = "The share of an amount that is lost, on average. Without it, you see the amounts in default."
        percent_input("Loss rate, %", plan.rate, lambda share: change(rate=share), hint)
        hint = "How much that share varies between cases. It is drawn from a beta distribution."
        percent_input("Its standard deviation", plan.rate_sd, lambda share: change(rate_sd=share or 0.0), hint)
        hint = "Capital covers the losses, beyond their mean, with this probability."
        percent_input("Capital level, %", plan.capital_level, lambda share: change(capital_level=share or 0.99), hint)
        for name in paths.chosen if len(paths.chosen) > 1 or plan.rates.keys() & {*paths.chosen} else []:
            label = f"Loss rate under “{plain(paths.title(name))}”, %"
            hint = "Leave it empty for the usual one."
            percent_input(label, plan.rates.get(name), partial(_set_rate, visitor, name), hint)

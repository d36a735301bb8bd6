"""The plan in a saved analysis."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from mspllar.analysis.state.plan import BacktestPlan, Plan
from mspllar.errors import InputError
from mspllar.exports.saved_values import read_values, write_values
from mspllar.sources.scenarios import Scenarios

_PLAIN = ("steps", "join", "amount", "loss_rate", "threshold", "rolling_width")


def _write_table(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [write_values(column) for _, column in table.items()]


def _read_table(saved: list[dict[str, Any]]) -> pd.DataFrame:
    columns = {each.name: each for each in map(read_values, saved)}
    if not columns or not all(each.index.equals(next(iter(columns.values())).index) for each in columns.values()):
        raise InputError("A scenario must have columns, all for the same periods.")
    return pd.DataFrame(columns)


def _texts(saved: dict[str, Any]) -> dict[str, str]:
    return {name: str(value) for name, value in saved.items()}


def write_plan(plan: Plan) -> dict[str, Any]:
    return {name: getattr(plan, name) for name in (*_PLAIN, "scenarios", "replay_from")} | {
        **{name: dict(getattr(plan, name)) for name in ("match", "probabilities", "compared")},
        "edited": None if plan.edited is None else _write_table(plan.edited),
        "files": {name: _write_table(table) for name, table in plan.files.tables.items()},
        "history": [write_values(each) for each in plan.files.history.values()],
        "backtest": plan.backtest and asdict(plan.backtest),
    }


def read_plan(saved: dict[str, Any]) -> Plan:
    tables = {name: _read_table(table) for name, table in saved["files"].items()}
    backtest = saved["backtest"]
    return Plan(
        **{name: saved[name] for name in _PLAIN},
        scenarios=tuple(map(str, saved["scenarios"])),
        replay_from=str(saved["replay_from"]),
        edited=None if saved["edited"] is None else _read_table(saved["edited"]),
        files=Scenarios(tables, {each.name: each for each in map(read_values, saved["history"])}),
        match=_texts(saved["match"]),
        probabilities=dict(saved["probabilities"]),
        backtest=None if backtest is None else BacktestPlan(**backtest | {"start": str(backtest["start"])}),
        compared=_texts(saved["compared"]),
    )

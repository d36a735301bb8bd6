"""The plan in a saved analysis."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from mspllar.analysis.state.losses import SINGLE, LossPlan
from mspllar.analysis.state.plan import BacktestPlan, Plan
from mspllar.exports.saved_values import read_table, read_values, write_table, write_values
from mspllar.forecasting.amounts import as_amounts
from mspllar.sources.scenarios import Scenarios

_PLAIN = ("steps", "join", "threshold", "rolling_width")


def _texts(saved: dict[str, Any]) -> dict[str, str]:
    return {name: str(value) for name, value in saved.items()}


def write_amounts(amounts: pd.Series) -> dict[str, Any]:
    return {"name": str(amounts.name), "values": amounts.dropna().tolist()}


def read_amounts(saved: dict[str, Any]) -> pd.Series:
    amounts = pd.Series(saved["values"], name=str(saved["name"]), dtype=float)
    as_amounts(amounts)  # refuses what cannot be drawn from
    return amounts


def _write_losses(losses: LossPlan) -> dict[str, Any]:
    return vars(losses) | {
        **{name: dict(getattr(losses, name)) for name in ("rates", "weights", "own_amounts")},
        "file": None if losses.file is None else write_amounts(losses.file),
    }


def _read_losses(plan: dict[str, Any]) -> LossPlan:
    if "losses" not in plan:  # before version 7
        return LossPlan(SINGLE, plan["amount"], rate=None if plan["loss_rate"] == 1 else plan["loss_rate"])
    saved = plan["losses"]
    if "capital_level" not in saved and saved["rate"] == 1:
        saved["rate"] = None
    texts = {name: str(saved[name]) for name in ("column", "file_name")}
    return LossPlan(**saved | texts | {"file": saved["file"] and read_amounts(saved["file"])})


def write_plan(plan: Plan) -> dict[str, Any]:
    return {name: getattr(plan, name) for name in (*_PLAIN, "scenarios", "replay_from", "start", "by_series")} | {
        **{name: dict(getattr(plan, name)) for name in ("match", "probabilities", "compared")},
        "edited": None if plan.edited is None else write_table(plan.edited),
        "files": {name: write_table(table) for name, table in plan.files.tables.items()},
        "history": [write_values(each) for each in plan.files.history.values()],
        "losses": _write_losses(plan.losses),
        "backtest": plan.backtest and asdict(plan.backtest),
    }


def read_plan(saved: dict[str, Any]) -> Plan:
    tables = {name: read_table(table) for name, table in saved["files"].items()}
    backtest = saved["backtest"]
    return Plan(
        **{name: saved[name] for name in _PLAIN},
        scenarios=tuple(map(str, saved["scenarios"])),
        replay_from=str(saved["replay_from"]),
        start=str(saved.get("start", "")),
        edited=None if saved["edited"] is None else read_table(saved["edited"]),
        files=Scenarios(tables, {each.name: each for each in map(read_values, saved["history"])}),
        match=_texts(saved["match"]),
        probabilities=dict(saved["probabilities"]),
        backtest=None if backtest is None else BacktestPlan(**backtest | {"start": str(backtest["start"])}),
        losses=_read_losses(saved),
        compared=_texts(saved["compared"]),
        by_series=saved.get("by_series") is True,
    )

"""The first screen's verdict, kept on disk so that a server need not weigh it at every start."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import pandas as pd

from mspllar.locations import cache_folder
from mspllar.studies.verdict import Evidence

_FRAMES = ("table", "sensitivity", "hidden_risk")


@cache
def _code_digest() -> str:
    """Any change to the package makes a kept verdict stale."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _read(path: Path, stamp: str, index: pd.Index) -> Evidence | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        saved = json.loads(path.read_bytes())
        if saved["stamp"] == stamp:
            table, sensitivity, risk = (pd.DataFrame.from_dict(saved[name], "tight") for name in _FRAMES)
            return Evidence(table, sensitivity, saved["error"], risk.set_axis(index), saved["risk_explanation"])
    return None


def _write(path: Path, stamp: str, evidence: Evidence) -> None:
    frames = vars(evidence) | {"hidden_risk": evidence.hidden_risk.reset_index(drop=True)}
    draft = path.with_suffix(f".{os.getpid()}")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(
            json.dumps(frames | {"stamp": stamp} | {name: frames[name].to_dict("tight") for name in _FRAMES})
        )
        draft.replace(path)


def cached_on_disk(key: object, index: pd.Index, weigh: Callable[[], Evidence]) -> Evidence:
    """A file that is stale, damaged or cannot be written costs only time."""
    try:
        path, stamp = cache_folder() / "first-verdict.json", f"{key!r} {_code_digest()}"
    except RuntimeError:  # a user without a home folder
        return weigh()
    if (evidence := _read(path, stamp, index)) is None:
        _write(path, stamp, evidence := weigh())
    return evidence

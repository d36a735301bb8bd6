"""Our dataclasses as JSON, and back. msgspec checks their types, and this module teaches it pandas."""

from collections.abc import Mapping
from typing import Any, TypeVar, cast

import msgspec
import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.limits import MAX_ROWS
from mspllar.sources.periods import BUSINESS_DAILY, UNDATED, complete, frequency_of

Held = TypeVar("Held")


class _Values(msgspec.Struct):
    name: str
    values: list[float | None]
    frequency: str | None = None
    start: str | int = 0


def _write_series(values: pd.Series) -> dict[str, Any]:
    written = {"name": str(values.name), "frequency": None, "start": 0}
    if isinstance(values.index, pd.PeriodIndex):
        values = complete(values)
        is_business = frequency_of(values.index) is BUSINESS_DAILY
        written["frequency"] = BUSINESS_DAILY.code if is_business else values.index.freqstr
        written["start"] = str(values.index[0].asfreq("D", "start"))
    elif len(values) and values.index.dtype.kind == "i":
        written["start"] = int(values.index[0])
    return written | {"values": values.astype(float).tolist()}


def _read_series(written: object) -> pd.Series:
    saved = msgspec.convert(written, _Values)
    length = len(saved.values)
    if not 0 < length <= MAX_ROWS:
        raise InputError(f"A series must be a list of 1 to {MAX_ROWS:,} values.")
    if saved.frequency is None:
        index = pd.RangeIndex(length) + int(saved.start)
    elif saved.frequency == BUSINESS_DAILY.code:
        index = pd.bdate_range(str(saved.start), periods=length).to_period("D")
    else:
        index = pd.period_range(pd.Period(str(saved.start), "D").asfreq(saved.frequency), periods=length)
        if frequency_of(index) is UNDATED:
            raise InputError("A series has an unknown frequency.")
    return pd.Series(saved.values, index, float, saved.name)


def _write(value: object) -> object:
    if isinstance(value, pd.DataFrame):
        return [_write_series(column) for _, column in value.items()]
    if isinstance(value, pd.Series):
        return _write_series(value)
    return value.item() if isinstance(value, np.generic) else dict(cast(Mapping[str, Any], value))


def _read(kind: type, written: Any) -> object:
    if kind is pd.Series:
        return _read_series(written)
    columns = [*map(_read_series, msgspec.convert(written, list))]
    if not all(each.index.equals(columns[0].index) for each in columns):
        raise InputError("The columns of a table must all be for the same periods.")
    return pd.DataFrame({each.name: each for each in columns})


def to_plain(value: object) -> Any:
    return msgspec.to_builtins(value, enc_hook=_write)


def to_bytes(value: object) -> bytes:
    return msgspec.json.encode(value, enc_hook=_write)


def from_plain(written: object, kind: type[Held]) -> Held:
    """Raises InputError, with the place of the fault."""
    try:
        return msgspec.convert(written, kind, dec_hook=_read, str_keys=True)
    except (msgspec.ValidationError, OverflowError) as error:
        raise InputError(str(error)[:300]) from None

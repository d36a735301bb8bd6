"""Example data, users' files, FRED, transforms and alignment."""

from importlib import import_module
from types import ModuleType

# Imported on first use, since most of them load pandas.
_PUBLIC = ("alignment", "calendar_terms", "catalogue", "counts", "files", "scenarios")


def __getattr__(name: str) -> ModuleType:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_PUBLIC})

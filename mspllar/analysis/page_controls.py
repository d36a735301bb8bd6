"""The controls of the lessons and the lab, which links carry beside the settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mspllar.analysis.settings import MAX_SEED
from mspllar.analysis.url import ignored
from mspllar.limits import MAX_OBSERVATIONS
from mspllar.models.switching import Parameters
from mspllar.studies.replication import CASES
from mspllar.studies.teaching import CAUSES
from mspllar.text import listed

LAB = "lab"
LAB_TERMS = {"d": (-1.0, 2.0), "a": (-0.95, 0.95), "b": (-0.95, 0.95), "stay": (0.5, 0.99)}


@dataclass(frozen=True)
class Between:
    """A number, whole if the default is, and otherwise in hundredths."""

    default: float
    low: float
    high: float

    def read(self, text: str) -> float:
        value = int(text) if isinstance(self.default, int) else round(float(text), 2)
        if not self.low <= value <= self.high:
            raise ValueError
        return value

    def __str__(self) -> str:
        return f"a {'whole ' if isinstance(self.default, int) else ''}number from {self.low:,} to {self.high:,}"


@dataclass(frozen=True)
class OneOf:
    default: Any
    options: tuple[Any, ...]

    def read(self, text: str) -> Any:
        return self.options[[*map(str, self.options)].index(text)]

    def __str__(self) -> str:
        return f"one of {listed(self.options)}"


def lab_values(parameters: Parameters) -> dict[str, float]:
    columns = parameters.to_dict() | {"stay": parameters.gamma.diagonal().tolist()}
    return {f"{name}{j + 1}": float(columns[name][j]) for j in (0, 1) for name in LAB_TERMS}


# By lesson, and for the lab. No name may be one of a setting's in a link.
GROUPS: dict[int | str, dict[str, Between | OneOf]] = {
    1: {"noise": Between(1, 1, MAX_SEED)},
    2: {"a": Between(0.3, 0.0, 0.9), "b": Between(0.4, 0.0, 0.9)},
    3: {"mystery": Between(2, 1, MAX_SEED), "guess": OneOf(None, CAUSES)},
    4: {"months": OneOf(3, (*range(1, 13), 30, 60, 120, 393))},
    5: {"step": Between(0, 1, MAX_OBSERVATIONS)},  # 0 leaves the choice to the lesson
    6: {"fitted": OneOf(1, (1, 2, 3))},
    LAB: {
        "study": OneOf("one", ("one", "many")),
        "periods": Between(500, 50, 5000),
        "draw": Between(0, 0, MAX_SEED),
        "replications": OneOf(1000, (100, 200, 500, 1000, 2000, 5000, 10000)),
        **{name: Between(value, *LAB_TERMS[name[:-1]]) for name, value in lab_values(CASES[2]).items()},
    },
}
CONTROLS: dict[str, Any] = {"lesson": OneOf(1, tuple(group for group in GROUPS if group != LAB))}
CONTROLS |= {name: control for group in GROUPS.values() for name, control in group.items()}


def from_query(query: Mapping[str, str]) -> tuple[dict[str, Any], list[str]]:
    """Every control's value, and a note on each that the link gave wrongly."""
    values = {name: control.default for name, control in CONTROLS.items()}
    notes = []
    for name in filter(query.__contains__, CONTROLS):
        try:
            values[name] = CONTROLS[name].read(query[name])
        except ValueError:
            notes.append(ignored(query, name, f"It must be {CONTROLS[name]}."))
    return values, notes


def in_view(values: Mapping[str, Any], page: str) -> list[str]:
    return {"how_it_works": ["lesson", *GROUPS[values["lesson"]]], "simulation_lab": [*GROUPS[LAB]]}.get(page, [])


def to_query(values: Mapping[str, Any], page: str) -> dict[str, str]:
    """Those of the page's controls that are in view and have been changed."""
    return {name: str(values[name]) for name in in_view(values, page) if values[name] != CONTROLS[name].default}

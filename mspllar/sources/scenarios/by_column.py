"""Tables with a column for each scenario, or for each scenario and variable."""

import re

import pandas as pd

_WORD = (
    r"base(?: ?line| ?case)?|adverse|severe(?:ly)?|stress(?:ed)?|upside|downside|central|mild|moderate|harsh|optimistic"
    r"|pessimistic|worst|best|good|bad|recession|supervisory|actuals?|history|historical"
    r"|scenario(?:[ _]?(?:\d|[a-z]\b))?"
)
_PHRASE = re.compile(rf"(?<![^\W_])(?:{_WORD})(?:[ _-](?:{_WORD}|case))*(?![^\W_])", re.IGNORECASE)
_JOINERS = " _-,:./"


def _scenario_and_variable(heading: str) -> tuple[str, str]:
    """Such as ("Adverse", "GDP") for "GDP (Adverse)". The scenario is '' if none is named."""
    if not (found := _PHRASE.search(heading)):
        return "", heading
    rest = (heading[: found.start()] + heading[found.end() :]).replace("()", "").strip(_JOINERS)
    return found[0].replace("_", " "), rest[1:-1] if rest.startswith("(") and rest.endswith(")") else rest


def split_columns(table: pd.DataFrame, variable: str, insist: bool | None) -> dict[str, pd.DataFrame]:
    """By scenario; empty unless the columns are such. `variable` names what a heading leaves unnamed.

    Unasked, the headings must name scenarios with the same variables: "Base rate" and "Stress index" are no scenarios.
    """
    parts: dict[str, dict[str, pd.Series]] = {}
    for heading, values in table.items():
        scenario, name = _scenario_and_variable(str(heading))
        parts.setdefault(scenario, {})[name or variable] = values
    common = parts.pop("", {})  # the same in every scenario
    is_evident = len(parts) > 1 and len({frozenset(each) for each in parts.values()}) == 1
    if insist is False or not (insist or is_evident):
        return {}
    if not is_evident:
        common = {}
        parts = {str(heading): {variable: values} for heading, values in table.items()}
    frames = {name: pd.DataFrame(columns) for name, columns in parts.items()}
    frames = {name: each.loc[each.first_valid_index() : each.last_valid_index()] for name, each in frames.items()}
    return {
        name: each.assign(**{key: values for key, values in common.items() if key not in each})
        for name, each in frames.items()
    }

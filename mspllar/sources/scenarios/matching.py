"""Which column of a scenario a covariate follows."""

from collections.abc import Collection, Mapping

from mspllar.errors import AmbiguousFileError
from mspllar.sources.catalogue import FILE_PREFIX, Covariate
from mspllar.sources.files.names import find_name, words
from mspllar.sources.scenarios.supervisory import FRED_TWINS, NEAR_TWINS

HOLD = ""  # in place of a column: the covariate stays at its last value


def matching_column(covariate: Covariate, columns: Collection[str]) -> str | None:
    """The column with its name, or that of its twin in the Federal Reserve's files."""
    names = [covariate.key.removeprefix(FILE_PREFIX), covariate.title]
    for name in [*names, *(FRED_TWINS[each.upper()] for each in names if each.upper() in FRED_TWINS)]:
        if name in columns:
            return name
        alike = [column for column in columns if "".join(words(column)) == "".join(words(name)) != ""]
        if len(alike) == 1:
            return alike[0]
    return None


def is_only_like(covariate: Covariate, column: str) -> bool:
    """Whether the column is matched to it, though they are measured differently."""
    names = {covariate.key.removeprefix(FILE_PREFIX).upper(), covariate.title.upper()}
    return any(FRED_TWINS[name] == column for name in names & NEAR_TWINS)


def column_for(
    name: str, covariate: Covariate, scenario: str, columns: Collection[str], match: Mapping[str, str]
) -> str:
    """The user's choice, or else the obvious one. Without either, it asks."""
    if name in match:
        return HOLD if match[name] == HOLD else find_name(match[name], columns, f"column of “{scenario}” named")
    if (column := matching_column(covariate, columns)) is not None:
        return column
    short = name.removeprefix(FILE_PREFIX)
    choices = {f"{short}={each}": f"It follows {each}" for each in columns}
    raise AmbiguousFileError(
        f"“{scenario}” has no column for {covariate.title}. Say which column it follows, or hold it at its last value.",
        "match",
        choices | {f"{short}={HOLD}": "It stays at its last value"},
    )

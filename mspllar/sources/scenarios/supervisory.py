"""What is particular to the Federal Reserve's stress-test files."""

import pandas as pd

from mspllar.sources.files.names import words

BBB_SPREAD = "BBB spread over the 10-year Treasury"
_BBB = "BBB corporate yield"
_TEN_YEARS = "10-year Treasury yield"

# The same quantity in the same unit, or one of NEAR_TWINS. Moody's Baa yield is not the BBB yield, and the files'
# volatility is a maximum.
FRED_TWINS = {
    fred_id: column
    for column, ids in {
        "Unemployment rate": "UNRATE",
        "3-month Treasury rate": "TB3MS DTB3",
        "5-year Treasury yield": "GS5 DGS5",
        _TEN_YEARS: "GS10 DGS10",
        "Mortgage rate": "MORTGAGE30US",
        "Prime rate": "MPRIME DPRIME",
        "Real GDP growth": "A191RL1Q225SBEA",
    }.items()
    for fred_id in ids.split()
}
# The Fed takes these yields from a fitted curve, and FRED's are constant-maturity ones.
NEAR_TWINS = frozenset({"GS5", "DGS5", "GS10", "DGS10"})


def with_spread(table: pd.DataFrame) -> pd.DataFrame:
    """The files give the two yields, but it is the spread between them that widens in a recession."""
    named = {words(name): name for name in table}
    corporate, treasury = (named.get(words(name)) for name in (_BBB, _TEN_YEARS))
    if BBB_SPREAD in table or corporate is None or treasury is None:
        return table
    return table.assign(**{BBB_SPREAD: (table[corporate] - table[treasury]).round(10)})

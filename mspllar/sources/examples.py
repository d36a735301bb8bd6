"""The count series and recession dates that ship with the project."""

from dataclasses import dataclass

import pandas as pd

from mspllar.locations import DATA
from mspllar.sources.breakdown import Breakdown, of_columns


def _monthly(file_name: str) -> pd.DataFrame:
    table = pd.read_csv(DATA / file_name, index_col="month")
    return table.set_axis(pd.PeriodIndex(table.index, freq="M")).astype(float)


@dataclass(frozen=True)
class Example:
    """A monthly count series. `window` holds the first and last month analysed by default."""

    key: str
    title: str
    noun: str
    credit: str
    window: tuple[str, str]
    description: str
    file_name: str
    grouping: str  # what one of its parts is
    parts_file: str
    sizes_file: str = ""

    def load(self) -> pd.Series:
        """The whole file, whatever the window."""
        return _monthly(self.file_name).iloc[:, 0].rename(self.noun)

    def parts(self) -> pd.DataFrame:
        """A column for each sector or state. They add up to `load`."""
        return _monthly(self.parts_file)

    def breakdown(self) -> Breakdown:
        return of_columns(self.grouping, self.parts())

    def amounts(self) -> pd.Series | None:
        """Each case's liabilities, as the mean of its band of size; None for an example without them."""
        if not self.sizes_file:
            return None
        bands = pd.read_csv(DATA / self.sizes_file)
        return (
            bands.liabilities.repeat(bands.cases).astype(float).reset_index(drop=True).rename("Liabilities, $ million")
        )


EXAMPLES = {
    example.key: example
    for example in (
        Example(
            key="defaults",
            title="US corporate defaults",
            noun="defaults",
            credit="Florida-UCLA-LoPucki Bankruptcy Research Database",
            window=("1985-01", "2017-09"),
            description="Bankruptcies of large US public companies, by month of filing.",
            file_name="us_defaults_monthly.csv",
            sizes_file="us_default_sizes.csv",
            grouping="sector",
            parts_file="us_defaults_by_sector_monthly.csv",
        ),
        Example(
            key="bank_failures",
            title="US bank failures",
            noun="bank failures",
            credit="Federal Deposit Insurance Corporation (FDIC)",
            window=("1980-01", "2024-04"),
            description="Failures of FDIC-insured banks by month, leaving out assistance cases.",
            file_name="us_bank_failures_monthly.csv",
            grouping="state",
            parts_file="us_bank_failures_by_state_monthly.csv",
        ),
    )
}


def recessions() -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """US recessions as dated by the NBER: the first days of the peak month and of the trough month."""
    months = pd.read_csv(DATA / "nber_recessions.csv")
    return [(pd.Timestamp(peak), pd.Timestamp(trough)) for peak, trough in months.itertuples(index=False)]

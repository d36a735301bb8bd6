"""Tables as agencies publish them. All are made up."""

import bz2
import gzip
import io
import pickle
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mspllar.errors import AmbiguousFileError, DataWarning, InputError
from mspllar.limits import MAX_FILE_BYTES
from mspllar.sources.files import ReadOptions, preview, read_counts, read_table
from mspllar.sources.files.options import Findings
from mspllar.sources.files.reading import read_with_counts
from mspllar.sources.files.running_totals import as_counts
from mspllar.sources.files.totals import find_totals

TABLES = Path(__file__).parents[1] / "inputs" / "tables"
NAN = np.nan
MONTHS = pd.period_range("2015-01", periods=24, freq="M")
AREAS = pd.DataFrame(np.random.default_rng(0).poisson([4, 9, 20], (24, 3)), MONTHS, ["North", "South", "East"])


def read(source, **options):
    if isinstance(source, pd.DataFrame):
        source = source.to_csv(index=False)
    return read_table(source.encode() if isinstance(source, str) else source, ReadOptions(**options))


def readings(source, options=ReadOptions()):  # noqa: B008
    """Every table that answering the reader's questions leads to, by the last answer."""
    try:
        table = read_with_counts(source, options)
    except AmbiguousFileError as question:
        return {
            key or str(value): table
            for value in question.choices
            for key, table in readings(source, replace(options, **{question.option: value})).items()
        }
    assert read_table(source, table.options).counts.equals(table.counts)
    return {"": table}


def long(wide, label="area", value="cases"):
    return wide.rename_axis("month").reset_index().melt("month", var_name=label, value_name=value)


def area(label):
    return str({"area": label})


@pytest.mark.parametrize(
    ("file", "frequency", "periods", "levels"),
    [
        ("panel_with_total", "M", 36, {"North": 3, "South": 4, "Total": 7, "*": 7}),
        ("quarterly_panel", "Q", 24, {"North": 3, "South": 4, "*": 7}),
        ("weekly_panel", "W", 52, {"North": 4, "South": 6, "*": 10}),
    ],
)
def test_panels(file, frequency, periods, levels):
    path = TABLES / f"{file}.csv"
    found = readings(path)
    assert {key: each.counts.tolist() for key, each in found.items()} == {
        area(label): [level] * periods for label, level in levels.items()
    }
    assert {each.options.frequency for each in found.values()} == {frequency}
    everything = found[area("*")].counts
    assert read(path, kind="events", count_column=everything.name).counts.equals(everything)
    with pytest.raises(InputError, match="cannot be split"):
        read(path, kind="events", count_column=everything.name, frequency="D")


def test_series_of_different_things_are_not_added():
    found = readings(TABLES / "long_table_as_events.csv")
    assert [each.counts.name for each in found.values()] == ["Closures", "Permits"]
    closures = found[str({"series": "Closures"})]
    assert closures.counts.equals(pd.Series(5.0, pd.period_range("2015-01", periods=36, freq="M")))
    np.testing.assert_array_equal(closures.covariates["Permits"], [NAN] * 12 + [80] * 24)
    with pytest.raises(AmbiguousFileError, match="each 'series'"):
        read(TABLES / "long_table_as_events.csv", kind="events", count_column="amount")


def test_weighted_rows():
    for options in (ReadOptions(), ReadOptions(kind="events")):
        found = readings(TABLES / "weighted_rows.csv", options)
        assert sorted(each.counts.sum() for each in found.values()) == [200, 400]
        assert found["COUNTOF_CLOSURES"].counts.sum() == 400


@pytest.mark.parametrize(
    ("file", "column", "frequency", "periods", "total"),
    [
        ("firm_count.csv", "liquidations", "Q", 24, 721),
        ("day_of_week.csv", "count", "D", 90, 450),
        ("weekofyear.csv", "cases", "W", 104, 417),
        ("yyyyww_tabs.txt", "cases", "W", 104, 413),
        ("tabs_and_spaces.txt", "cases", "M", 36, 161),
    ],
)
def test_read_without_a_question(file, column, frequency, periods, total):
    table = read(TABLES / file)
    assert (table.counts.name, table.options.frequency, table.counts.count()) == (column, frequency, periods)
    assert table.counts.tolist() == pd.read_csv(TABLES / file, sep=r",|\s+", engine="python")[column].tolist()
    assert table.counts.sum() == total


@pytest.mark.parametrize("file", ["prices.csv", "constant_code.csv"])
def test_a_volume_or_a_code_is_no_count(file):
    assert read(TABLES / file).counts is None
    with pytest.raises(AmbiguousFileError, match="No column is plainly the counts"):
        read_counts(TABLES / file)


def test_the_number_of_firms_is_the_exposure_unless_that_is_refused():
    assert read(TABLES / "firm_count.csv").exposure.iloc[0] == 90011
    assert read(TABLES / "firm_count.csv", exposure_column="").exposure is None


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [
        (("n", "defaults"), "defaults"),
        (("count", "failed"), "failed"),
        (("number_of_firms", "firms_failed"), "firms_failed"),
        (("case_id", "shut"), "shut"),
        (("visit_count", "shut"), None),
        (("firm_count", "shut"), None),
        (("n", "shut"), None),
        (("Banks", "Retail"), None),
        (("cases", "deaths"), None),
        (("business_filings", "business_chapter_11"), None),
    ],
)
def test_a_large_column_beside_a_small_one(columns, chosen):
    frame = pd.DataFrame({"month": MONTHS, columns[0]: 300 + AREAS.East.array, columns[1]: AREAS.North.array})
    if chosen:
        assert read(frame).counts.name == chosen
    else:
        with pytest.raises(AmbiguousFileError, match="Several columns"):
            read(frame)


def test_numeric_headers():
    expected = pd.read_csv(TABLES / "numeric_header.txt", sep=" ")
    for source in (
        TABLES / "numeric_header.txt",
        expected.to_csv().encode(),
        expected.to_csv(index_label="week").encode(),
    ):
        found = readings(source)
        assert [found[name].counts.tolist() for name in expected] == expected.T.to_numpy().tolist()
    with pytest.raises(AmbiguousFileError, match=r"Row 1 \(7001, 7002\) is far larger"):
        read(expected)
    assert read(expected, header_row=1, count_column="7002").counts.tolist() == expected["7002"].tolist()


def test_years_across_the_columns():
    weeks = read(TABLES / "weeks_by_year_de.csv").counts
    assert weeks.tolist() == pd.read_csv(TABLES / "weeks_by_year_de.csv", index_col=0).to_numpy().ravel("F").tolist()
    expected = pd.read_csv(TABLES / "wide_years.csv", skiprows=4, index_col=0).loc[:, "1990":"2019"]
    found = readings(TABLES / "wide_years.csv")
    for label, row in [*expected.iterrows(), ("*", expected.sum())]:
        assert found[str({"Land": label})].counts.rename(index=str).to_dict() == row.to_dict()


WITH_TOTAL = AREAS.assign(Total=AREAS.sum(axis=1))
BY_YEAR = long(WITH_TOTAL).assign(year=lambda t: t.month.dt.year, month=lambda t: t.month.dt.strftime("%b"))
ONCE = long(WITH_TOTAL).astype(str)
SHAPES = {
    "long": long(WITH_TOTAL).sample(frac=1, random_state=0).to_csv(index=False),
    "with codes and flags": long(WITH_TOTAL)
    .assign(code=lambda t: pd.factorize(t.area)[0] + 11, note=np.resize(["", "p", "r"], 96))
    .to_csv(index=False),
    "label printed once": ONCE.assign(area=ONCE.area.mask(ONCE.area.duplicated(), "")).to_csv(index=False),
    "date printed once": ONCE.sort_values("month", kind="stable")
    .assign(month=lambda t: t.month.mask(t.month.duplicated(), ""))
    .to_csv(index=False),
    "year and month": BY_YEAR.to_csv(index=False),
    "month under any name": BY_YEAR.rename(columns={"month": "mesiac"}).to_csv(index=False),
    "months across": WITH_TOTAL.T.to_csv(index_label="area"),
    "days across, with a total": "Title\n\n"
    + WITH_TOTAL.rename(index=lambda month: month.strftime("%m/%d/%y"))
    .T.assign(Sum=WITH_TOTAL.sum())
    .to_csv(index_label="area"),
    "months across, years down": BY_YEAR.pivot(index=["area", "year"], columns="month", values="cases").to_csv(),
    "years across, months down": BY_YEAR.pivot(index=["area", "month"], columns="year", values="cases").to_csv(),
    "years above months": ","
    + ",".join(f"{m.year}" if m.month == 1 else "" for m in MONTHS)
    + "\n"
    + WITH_TOTAL.rename(index=lambda month: month.strftime("%b")).T.to_csv(index_label="area"),
}


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_every_answer_gives_its_series_in_every_shape(shape):
    found = readings(SHAPES[shape].encode())
    series = WITH_TOTAL.assign(**{"*": WITH_TOTAL.Total})
    assert set(found) == set(map(area, series))
    for label, expected in series.items():
        assert found[area(label)].counts.equals(expected.astype(float))
    assert found[area("North")].covariates["South"].equals(AREAS.South.astype(float))


def test_a_column_for_each_series():
    text = WITH_TOTAL.to_csv(index_label="month")
    assert readings(text.encode())[str(tuple(AREAS))].counts.tolist() == WITH_TOTAL.Total.tolist()
    with pytest.raises(InputError, match="'Total' is a total that already covers North"):
        read(text, count_column=["North", "Total"])


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.integers(0, 1000), st.integers(3, 7), st.sampled_from(["Q", "M", "Y"]))
def test_totals_under_any_name_are_never_added(seed, regions, frequency):
    generator = np.random.default_rng(seed)
    index = pd.period_range("1990", periods=30, freq=frequency)
    parts = pd.DataFrame(generator.poisson(generator.uniform(2, 60, regions), (30, regions)), index).add_prefix("R")
    table = long(parts.assign(Upland=parts.R0 + parts.R1, Kingdom=parts.sum(axis=1))).rename(columns={"month": "date"})
    assert read(table, where={"area": "*"}).counts.tolist() == parts.sum(axis=1).tolist()
    assert read(table, where={"area": ["Upland", "R2"]}).counts.tolist() == parts.iloc[:, :3].sum(axis=1).tolist()
    with pytest.raises(InputError, match="'Upland' is a total that already covers R1"):
        read(table, where={"area": ["Upland", "R1"]})
    assert find_totals(parts) == {}


@pytest.mark.parametrize(
    "blur", [lambda total: 5 * (total / 5).round(), lambda total: total + np.resize([0, 3, 1], 24)]
)
def test_a_total_that_is_rounded_or_has_a_remainder(blur):
    table = long((4 * AREAS).assign(Kingdom=blur(4 * AREAS.sum(axis=1)))).assign(decimals=0)
    summed = read(table.rename(columns={"cases": "value"}), where={"area": "*"})
    assert summed.counts.tolist() == (4 * AREAS.sum(axis=1)).tolist()
    assert "The sum differs from 'Kingdom' in" in summed.notes[0]


def test_how_often_a_part_is_taken_for_a_total():
    """The worst case: one simulated region is as large, on average, as the two others together."""
    generator = np.random.default_rng(0)
    found = [find_totals(pd.DataFrame(generator.poisson([20, 30, 50], (12, 3)), columns=[*"xyz"])) for _ in range(100)]
    assert sum(map(bool, found)) <= 1
    assert find_totals(pd.DataFrame({"x": [3] * 24, "y": 4, "z": 8})) == {}


def test_a_series_that_may_cover_the_others_is_asked_about():
    union = AREAS.assign(Union=2 * AREAS.sum(axis=1))
    found = readings(long(union).to_csv(index=False).encode(), ReadOptions(where={"area": "*"}))
    assert [each.counts.tolist() for each in found.values()] == [union.Union.tolist(), union.sum(axis=1).tolist()]


def test_parts_that_exceed_their_total_are_asked_about():
    overlapping = long(WITH_TOTAL.assign(Coast=AREAS.East // 2))
    with pytest.raises(AmbiguousFileError, match="add up to more than 'Total'"):
        read(overlapping, where={"area": "*"})


def test_a_group_with_one_active_member_is_not_added_to_it():
    ratings = pd.DataFrame({"AAA": 0, "BBB": AREAS.North, "BB": AREAS.East, "Investment grade": AREAS.North})
    summed = read(long(ratings.assign(All=ratings.BBB + ratings.BB), "rating"), where={"rating": "*"})
    assert summed.counts.tolist() == (AREAS.North + AREAS.East).tolist()


def test_blanks_as_zero():
    sparse = (AREAS - 4).clip(lower=0)
    marked = sparse.astype(str).replace("0", "-").assign(North=lambda table: table.North.replace("-", ""))
    assert "read blanks as zero" in read(marked.to_csv(), count_column="North").notes[-1]
    for text, options in (
        (marked.to_csv(), {"count_column": list(AREAS)}),
        (marked.T.to_csv(index_label="area"), {"where": {"area": list(AREAS)}}),
    ):
        assert read(text, blank_is_zero=True, **options).counts.tolist() == sparse.sum(axis=1).tolist()


FISCAL = pd.Series(AREAS.East.to_numpy(), MONTHS + 9)  # from October


def rows(line, header, series=AREAS.East):
    return "\n".join([header, *(line(month, count) for month, count in series.items())])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (rows(lambda m, n: f"{(m + 3).year},{m.strftime('%b')},{n}", "Fiscal year,Month,n", FISCAL), FISCAL),
        (rows(lambda m, n: f"{(m - 9).year}/{(m + 3).year % 100},{m.month},{n}", "Season,Month,n", FISCAL), FISCAL),
        (rows(lambda m, n: f"{m.year},{m.month},{n}", "Year,Month,n", FISCAL), FISCAL),
        (
            ",".join(["Financial year", *FISCAL.index[:12].strftime("%b")])
            + "".join(f"\n{2015 + k}/{16 + k}," + ",".join(map(str, FISCAL[12 * k :][:12])) for k in (0, 1)),
            FISCAL,
        ),
        (
            rows(
                lambda m, n: f"{m.year}MM{m.month:02},{n}", "Perioden,n\n2015JJ00,9\n2016JJ00,9\n2015KW01,3\n2015KW02,3"
            ),
            None,
        ),
        (
            rows(
                lambda m, n: f"{m.strftime('%Y %b')},{n}", "Title,n\nCDID,AB\nRelease date,12-03-2024\n2015,9\n2016,9"
            ),
            None,
        ),
        (rows(lambda m, n: f"{m.year},M{m.month:02},{n}", "year,period,value") + "\n2015,M13,99\n2016,M13,99", None),
        (rows(lambda m, n: f"{m},{n}", "Label,n\nIdentifier,0016561") + "\nMedian,20\nStandard deviation,4", None),
        (rows(lambda m, n: f"{m.year};{m.strftime('%B')};{n}", ";;Anzahl"), None),
        (rows(lambda m, n: f"{m.strftime('%b %Y')} [r],{n}{' p' * (m.month == 12)}", "Period,n"), None),
        (
            "region,"
            + ",".join(f"Cases {m.year}M{m.month:02}" for m in MONTHS)
            + "\nEast,"
            + ",".join(map(str, AREAS.East)),
            None,
        ),
    ],
)
def test_publishers_habits(text, expected):
    assert read(text).counts.equals((AREAS.East if expected is None else expected).astype(float))


def test_flags_groups_and_week_ends_in_a_wide_table():
    text = "Week ended,2021-01-08,2021-01-15,2021-01-22,2021-01-29\nMen,,,,\nYoung,1,: c,3 p,4 ep\nOld,5,6,7,8\n"
    table = read(text + "Women,,,,\nYoung,9,9,9,9\nOld,2,2,2,2", where={"Group": "Men", "Series": "Young"})
    np.testing.assert_array_equal(table.counts, [1, NAN, 3, 4])
    assert str(table.counts.index[0]) == "2021-01-02/2021-01-08"


def test_a_heading_over_two_columns():
    table = read("Year,Business,,Other\n,Chapter 7,Chapter 11,\n2020,1,2,3\n2021,4,5,6", count_column="Other")
    assert list(table.covariates) == ["Business Chapter 7", "Business Chapter 11"]


def test_two_kinds_of_label():
    firms = long(WITH_TOTAL).assign(variable="Firms", cases=lambda t: 1000 + 10 * t.cases)
    table = pd.concat([long(WITH_TOTAL).assign(variable="Closures"), firms, firms.assign(variable="Rate", cases=0.5)])
    table = table.rename(columns={"cases": "value"})
    with pytest.raises(AmbiguousFileError, match="each 'variable'") as question:
        read(table, where={"AREA": " north"})
    assert {"area": "North", "variable": "Firms"} in list(question.value.choices)
    both = read(table, where={"area": ["North", "South"], "variable": "Closures"}, exposure_column="firms")
    assert both.counts.tolist() == (AREAS.North + AREAS.South).tolist()
    assert both.exposure.tolist() == (2000 + 10 * both.counts).tolist()
    seen = preview(table.to_csv(index=False).encode())
    assert (seen.keys, seen.labels["variable"]) == (("area", "variable"), ("Closures", "Firms", "Rate"))
    with pytest.raises(InputError, match=r"no area 'West'\. Choose one of: North, South, East, Total"):
        read(table, where={"area": "West"})


def test_a_sum_is_missing_where_a_part_is():
    table = long(AREAS).assign(rate=np.tile(np.arange(24) + 0.5, 3), size=np.arange(72) + 0.5, exposure=10).drop(3)
    summed = read(table, where={"area": "*"})
    np.testing.assert_array_equal(summed.counts, AREAS.sum(axis=1).mask(MONTHS == "2015-04"))
    assert "missing (not zero): 2015-04" in summed.notes[-1]
    assert "has no row, as happens for North." in read(table, where={"area": "*"}, exposure_column="").notes[0]
    assert (list(summed.covariates), summed.exposure.iloc[0]) == (["rate"], 30)
    assert read(table, kind="events", count_column="cases").counts.iloc[3] == AREAS.iloc[3, 1:].sum()
    with pytest.raises(InputError, match="more than once, in rows 2, 73"):
        read(pd.concat([table, table[:1]]), where={"area": "*"})


def test_panels_with_numbers_for_labels_or_without_dates():
    coded = long(AREAS.set_axis([11, 12, 13], axis=1), "kommune", "konkurser")
    assert read(coded, where={"kommune": 12}).counts.tolist() == AREAS.South.tolist()
    assert len(readings(coded.to_csv(index=False).encode())) == 4
    undated = long(AREAS).assign(month=np.tile(np.arange(1, 25), 3)).rename(columns={"month": "t"})
    found = readings(undated.to_csv(index=False).encode())
    assert found[area("East")].counts.tolist() == AREAS.East.tolist()


def test_a_long_file_of_covariates_gives_every_series():
    table = read(long(AREAS / 4, "indicator", "value"), kind="covariates")
    pd.testing.assert_frame_equal(table.covariates, AREAS / 4, check_like=True)


def test_an_event_list_is_filtered_over_its_whole_span():
    text = "filed,firm,sector\n2020-01-05,A,Oil\n2020-02-09,B,Retail\n2020-02-11,C,\n"
    text += "2020-02-20,D,retail \n2020-04-30,E,Oil"
    table = read(text, where={"sector": "Retail"})
    assert table.counts.tolist() == [0, 2, 0, 0]
    assert table.covariates.to_dict("list") == {"Oil": [1, 0, 0, 1], "(blank)": [0, 1, 0, 0]}
    assert read(text, where={"sector": ["Oil", "Retail"]}).counts.tolist() == [1, 2, 0, 1]


def test_an_event_list_with_many_labels_keeps_the_first_as_covariates():
    days = pd.Timestamp("2020") + pd.to_timedelta(np.arange(120) ** 2 % 700, "D")
    table = read(pd.DataFrame({"filed": days, "town": [f"T{k}" for k in range(120)]}), where={"town": "T0"})
    assert list(table.covariates) == [f"T{k}" for k in range(1, 101)]
    assert "Of 119 other series, the first 100" in table.notes[0]


def test_rows_without_labels_keep_their_spacing_when_added_up():
    quarters = pd.DataFrame({"date": pd.date_range("2010", periods=8, freq="QE").repeat(2), "cases": [3, 4] * 8})
    assert readings(quarters.to_csv(index=False).encode())["events"].counts.tolist() == [7] * 8
    with pytest.raises(InputError, match=r"Remove the duplicate\.$"):
        read(quarters.assign(cases=3))


def test_running_total():
    totals = pd.read_csv(TABLES / "running_total.csv")
    found = readings(TABLES / "running_total.csv")
    assert found["True"].counts.cumsum().tolist() == found["False"].counts.tolist() == totals.deaths.tolist()

    totals.deaths += 1000
    totals.loc[40:, "deaths"] -= 30
    fall = totals.deaths[39] - totals.deaths[40]
    with pytest.raises(AmbiguousFileError, match="seldom falls"):
        read(totals)
    with pytest.warns(DataWarning, match=f"includes earlier days.* downwards by {fall} in 2021-02-10"):
        counts = read_counts(totals.to_csv(index=False).encode(), cumulative=True)
    np.testing.assert_array_equal(counts, totals.deaths.diff().mask(totals.index == 40))
    assert read(totals, cumulative=True, frequency="M").counts.iloc[1] == totals.deaths[58] - totals.deaths[30]


def test_a_blank_in_a_running_total_can_mean_no_events():
    text = "year,n\n2016,\n2017,2\n2018,-\n2019,5\n2021,9"
    assert read(text, cumulative=True, blank_is_zero=True).counts.tolist() == [0, 2, 0, 3, 0, 4]


def test_running_totals_by_year_and_by_area():
    to_date = AREAS.groupby(MONTHS.year).cumsum()
    assert readings(to_date[["East"]].to_csv().encode())["True"].counts.tolist() == AREAS.East.tolist()
    table = read(WITH_TOTAL.cumsum().T.to_csv(index_label="area"), where={"area": "*"}, cumulative=True)
    assert table.counts[1:].tolist() == AREAS.sum(axis=1)[1:].tolist()


@pytest.mark.parametrize(("level", "periods"), [(0.5, 40), (5, 12), (300, 40)])
def test_how_often_a_running_total_is_suspected(level, periods):
    def is_asked(counts):
        try:
            as_counts(pd.Series(counts, dtype=float, name="cases"), Findings(ReadOptions()))
        except AmbiguousFileError:
            return True
        return False

    simulated = np.random.default_rng(0).poisson(level, (150, periods))
    assert sum(map(is_asked, simulated)) <= 1
    assert sum(map(is_asked, simulated.cumsum(axis=1))) >= 149


@pytest.mark.parametrize(("header", "first_year"), [("year,week", 2015), ("MMWR year,MMWR week", 2016)])
def test_us_epidemiological_weeks(header, first_year):
    weeks = [(year, week) for year in range(first_year, 2024) for week in range(1, 53 + (year == 2020))]
    counts = read(f"{header},cases\n" + "\n".join(f"{year},{week},3" for year, week in weeks)).counts
    assert len(counts) == counts.count() == len(weeks)
    assert str(counts.index[-1]) == "2023-12-24/2023-12-30"


@pytest.mark.parametrize("parts", ["year dayofyear dow", "year month day weekofyear weekday", "year month dayofmonth"])
def test_date_parts(parts):
    days = pd.date_range("2019-12-01", periods=100)
    known = {"dow": days.day_of_week, "dayofyear": days.day_of_year, "dayofmonth": days.day}
    known |= {"weekofyear": days.isocalendar().week.array, "weekday": days.day_name()}
    frame = pd.DataFrame({name: known[name] if name in known else getattr(days, name) for name in parts.split()})
    table = read(frame.assign(visits=np.resize([3, 1, 4], 100)))
    assert table.counts.index.equals(days.to_period("D"))
    assert (table.counts.name, table.covariates.shape[1]) == ("visits", 0)


def test_abbreviated_numbers():
    table = read('year,claims,debt\n2020,142K,$1.5M\n2021,950,"1,200K"\n2022,1.1k,-2 bn')
    assert table.counts.tolist() == [142_000, 950, 1100]
    assert table.covariates.debt.tolist() == [1.5e6, 1.2e6, -2e9]
    assert "142K in 'claims' was read as 142,000" in table.notes[0]


def test_business_days():
    days = pd.bdate_range("2021-01-04", periods=20)
    frame = pd.DataFrame({"date": days, "n": 2}).drop(7)
    table = read(frame)
    assert table.counts.index.equals(days.to_period("D"))
    assert table.notes == ("1 business day is missing (not zero): 2021-01-13.",)
    assert read(frame, frequency="D").counts.isna().sum() == 7
    assert read(frame[["date"]], kind="events", frequency="B").counts.tolist() == [1] * 7 + [0] + [1] * 12
    with pytest.raises(InputError, match="2021-01-09 is at a weekend"):
        read(frame.assign(date=pd.date_range("2021-01-04", periods=19)), frequency="B")


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return buffer.getvalue()


FRAME = pd.DataFrame({"cases": AREAS.North, "x": np.float32([0.1, 1.234, NAN] * 8), "kind": "a"}).rename_axis("month")
DAYS = FRAME.to_timestamp()
CSV = FRAME.to_csv().encode()


@pytest.mark.parametrize(
    "write",
    [
        lambda: FRAME.to_parquet(),
        lambda: DAYS.tz_localize("Asia/Tokyo").reset_index().astype({"kind": "category"}).to_parquet(),
        lambda: saved(lambda file: DAYS.to_stata(file, convert_dates={"month": "tm"})),
        lambda: saved(lambda file: DAYS.to_stata(file, version=118, convert_strl=["kind"])),
        lambda: zipped(**{"data/table_csv": CSV, "README_txt": "About", "__MACOSX/__table_csv": "x"}),
        lambda: zipped(table_xlsx=saved(lambda file: DAYS.astype({"x": str}).astype({"x": float}).to_excel(file))),
        lambda: zipped(table_parquet=FRAME.to_parquet()),
        lambda: gzip.compress(CSV),
        lambda: bz2.compress(CSV),
    ],
)
def test_other_formats(write):
    table = read(write())
    assert table.counts.equals(AREAS.North.astype(float))
    np.testing.assert_array_equal(table.covariates.x, [0.1, 1.234, NAN] * 8)
    assert read_table(write(), table.options).counts.equals(table.counts)


def test_an_archive_of_several_tables_is_a_question():
    found = readings(zipped(a_csv=CSV, b_csv=(2 * FRAME).to_csv()))
    assert {key: each.counts.iloc[0] / AREAS.North.iloc[0] for key, each in found.items()} == {"a.csv": 1, "b.csv": 2}


def repeated_text():
    column = pa.DictionaryArray.from_arrays(np.zeros(5000, "int32"), ["x" * 100_000])
    return saved(lambda file: pq.write_table(pa.table({"note": column}), file, store_schema=False))


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda: pickle.dumps(FRAME), "Python pickle"),
        (lambda: saved(DAYS.to_feather), "Feather"),
        (lambda: gzip.compress(b"RDX3\nX\n\0\0\0\3"), "R data file"),
        (lambda: b"$FL2@(#) IBM SPSS STATISTICS", "SPSS"),
        (lambda: b'CHARSET="ANSI";\nDATA=\n1 2', "PC-Axis"),
        (lambda: zipped(mimetype="", content_xml=""), "damaged"),
        (lambda: zipped(report_pdf="%PDF"), "holds no table"),
        (lambda: zipped(inner_zip=zipped(a_csv=CSV)), "another archive"),
        (lambda: zipped(inner_gz=gzip.compress(zipped(a_csv=CSV)), b_csv=CSV), "another archive"),
        (lambda: zipped(a_csv=b" " * (MAX_FILE_BYTES + 1)), "unpacks to over the limit of 100 MB"),
        (lambda: gzip.compress(CSV)[:-20], "damaged"),
        (lambda: FRAME.to_parquet()[:-20], "Parquet file is damaged"),
        (lambda: saved(DAYS.to_stata)[:200], "Stata file is damaged"),
        (lambda: pd.DataFrame({"n": np.zeros(2**20 + 1, "int8")}).to_parquet(), "1,048,576 rows"),
        (repeated_text, "unpacks to over 200 MB"),
    ],
)
def test_formats_that_are_refused(write, message):
    with pytest.raises(InputError, match=message):
        read(write())

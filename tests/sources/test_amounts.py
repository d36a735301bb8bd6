import pytest

from mspllar import AmbiguousFileError, DataWarning, InputError
from mspllar.locations import DATA
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.files import ReadOptions, read_amounts, read_table

EVENTS = b"""id,firm,filed,sector,liabilities,employees
1,A,2020-01-05,x,"1,200.5",10
2,B,2020-01-17,y,,30
3,C,2020-03-09,x,$70,20
4,D,2020-06-28,x,5,90
"""


def test_a_list_of_events_brings_the_amounts_of_the_rows_that_were_counted():
    assert read_table(EVENTS).amounts.fillna(-1).to_dict("list") == {
        "liabilities": [1200.5, -1, 70, 5],
        "employees": [10, 30, 20, 90],
    }
    assert read_table(EVENTS, ReadOptions(where={"sector": "x"})).amounts.liabilities.tolist() == [1200.5, 70, 5]


def test_a_faulty_amount_does_not_stop_the_counting():
    table = read_table(EVENTS.replace(b"$70", b"-70"))
    assert (table.counts.sum(), list(table.amounts)) == (4, ["employees"])
    assert "'liabilities' cannot be used for losses. Row 4" in " ".join(table.notes)


def test_bands_of_size_stand_for_their_cases():
    with pytest.warns(DataWarning, match="as many cases as 'cases' says"):
        amounts = read_amounts(DATA / "us_default_sizes.csv")
    assert amounts.tolist() == EXAMPLES["defaults"].amounts().tolist()
    assert (len(amounts), round(amounts.nlargest(12).sum() / amounts.sum(), 2)) == (1199, 0.39)


@pytest.mark.parametrize("text", [b"1200.5\n70\n5\n", b"Betrag\n1.200,5\n70\n5\n", b"no,size\n1,1200.5\n2,70\n3,5\n"])
def test_ways_to_write_amounts(text):
    assert read_amounts(text).tolist() == [1200.5, 70, 5]


def test_unknown_amounts_are_left_out_and_doubts_are_raised():
    with pytest.warns(DataWarning, match="1 of the 4 amounts are unknown"):
        assert len(read_amounts(EVENTS)) == 3
    with pytest.raises(AmbiguousFileError, match="assets, staff"):
        read_amounts(b"assets,staff\n5,70\n2,9\n8,3\n")
    with pytest.raises(InputError, match="No column holds amounts"):
        read_amounts(b"firm\nA\nB\n")

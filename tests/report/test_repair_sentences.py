"""What the sheets say of meters that misbehaved, and how they mark estimates."""

import pytest
from pytest import approx

from tests.audit.test_other_layouts import assert_verifies_now_and_later
from tests.support.loggers import SITE, daily, day, readings
from tests.support.workbooks import write_tables

ALONE = [SITE[0], SITE[1], ["Use", "Site", None]]
SHARED = "The volume for that time is known, and was shared among its periods."
ESTIMATED = "Nothing else fixes the volume for that time, so it was estimated from the meter's own record."
# The well's gap is filled with 4, of the 804 m³ that are drawn in all.
GAP = daily({"Main": [97] * 8, "Well": [3, 4, 2, 3, None, 5, 3, 4]}, [*ALONE, ["Well", None, "Site", None, "1%"]])


def dial(*values):
    return daily({"Main": [9500, 9600, 9700, *values]}, ALONE, "meter readings")


SENTENCES = {
    "misread": (
        dial(980, 9900),
        f"The dial of Main was misread from 2025-01-04 to 2025-01-05, as when a digit is dropped or slips. {SHARED}",
    ),
    "false zero": (
        dial(0, 9900),
        f"There is a false 0 in the readings of Main from 2025-01-04 to 2025-01-05. {SHARED}",
    ),
    "step back": (dial(9699, 9900), f"The reading of Main steps back from 2025-01-04 to 2025-01-05. {SHARED}"),
    "roll-over": (
        dial(9800, 9900, 10),
        "The meter on Main seems to have rolled over in 2025-01-06. The volume was counted on through the dial's 0.",
    ),
    "replaced": (dial(500, 600), f"The reading of Main jumps in 2025-01-04, as when a meter is replaced. {ESTIMATED}"),
    "gap": (GAP, f"There is no reading of Well in 2025-01-05. {ESTIMATED}"),
    "many": (
        dial(*(None if i % 2 else 9800 + 100 * i for i in range(11))),
        f"A reading of Main was missed 5 times between 2025-01-05 and 2025-01-14. {SHARED}",
    ),
}


@pytest.mark.parametrize("case", SENTENCES)
def test_each_mishap_is_one_finding(report, case):
    tables, sentence = SENTENCES[case]
    assert [text for text, row in report(tables).findings().items() if row["Priority"] != "Note"] == [sentence]


def test_each_total_and_stream_says_what_share_is_estimated(report):
    book = report(GAP)
    assert book["Recon Statistics"].beside("Total of 8 periods", 5)[-1] == "Share estimated"
    assert book["Recon Statistics"].beside("Withdrawal", 5)[-1] == approx(4 / 804)
    shares = {name: row["Share estimated"] for name, row in book["Recon Streams"].table("ID").items()}
    assert shares == {"Main": None, "Use": approx(4 / 804), "Well": approx(4 / 28)}


@pytest.mark.parametrize(("sheet", "note"), [("Recon Period Flows", "B2"), ("Recon Periods", "A2")])
def test_an_estimate_is_marked_in_its_period(report, sheet, note):
    book = report(GAP)
    marked = {row[0].value for row in book.book[sheet].iter_rows() if any(cell.font.italic for cell in row)}
    assert marked == {"2025-01-05"}
    assert "Figures in amber italics are wholly or partly estimated" in book.book[sheet][note].value


def test_the_gap_leaves_out_the_periods_that_lack_a_figure(report):
    tables = daily({"Main": [100, 100, 100], "Kitchen": [49, None, 49], "Laundry": [50, 50, 50]})
    assert (
        "Unaccounted water, by the figures as given: 2 m³, or 1% of the inflow. "
        "That leaves out 1 period in which a figure is missing."
    ) in report(tables)["Recon Summary"].texts


def test_a_slipped_digit_in_a_volume_is_called_that(report):
    streams = [*SITE[:2], ["Link", "Site", "Yard", None, "1%"], ["Out", "Yard", None, None, "1%"]]
    tables = daily({"Main": [100] * 7, "Link": [100, 100, 100, 10, 100, 100, 100], "Out": [100] * 7}, streams)
    [sentence] = report(tables).findings()
    assert sentence.startswith("In 2025-01-04, Link reads about 90.0 ± 1.4 m³/d too low, as when a digit is dropped")


TWO_SOURCES = readings(
    [["Main", day(i), None, None, 10] for i in range(59)] + [["Main", None, day(0), day(58), 592, None, "Bill"]],
    ALONE,
    Balance_by="month",
)


@pytest.mark.parametrize("tables", [GAP, dial(0, 9900), SENTENCES["many"][0], TWO_SOURCES], ids=range(4))
def test_all_of_it_is_in_the_audits_catalogue(cli, tmp_path, tables):
    assert_verifies_now_and_later(cli, write_tables(tmp_path / "book.xlsx", tables))


def test_monitoring_does_not_speak_for_a_mishap(report):
    assert (
        "Apart from the meters' mishaps in Recon Findings, "
        "no lasting bias, drift, leak, frozen meter or outlier was found."
    ) in report(GAP)["Recon Monitoring"].texts

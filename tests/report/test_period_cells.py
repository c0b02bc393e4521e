"""Recon Periods and Recon Period Flows, and the other sheets over a span."""

import calendar
from math import hypot, sqrt

import pytest
from pytest import approx

from tests.support.by_hand import Z95, pair
from tests.support.cases import HEADER
from tests.support.reader import Report

# Each month reconciles to in − 9/25 of (in − out), ± 2.4, and z is (in − out) / 5.
READINGS = [["2025-01", 100, 95], ["2025-02", 110, 115], ["2025-03", 80, 65], ["2025-04", 90, 102]]
FLOWS = {"2025-01": 98.2, "2025-02": 111.8, "2025-03": 74.6, "2025-04": 94.32}
WIDENINGS = [1, 1, 3, 2.4]  # with one check, a month's is the size of its z, but at least 1
HOURS = [31 * 24, 28 * 24, 31 * 24, 30 * 24]


def months(readings=READINGS, **settings):
    return pair(None, None, Diagnosis="off", **settings) | {"Periods": [["Period", "in", "out"], *readings]}


def amount(rates):
    return sum(rate * hours for rate, hours in zip(rates, HOURS, strict=True))


@pytest.mark.parametrize(
    ("month", "days", "z", "words"),
    [
        ("2025-01", 31, 1, {"Verdict": "Passed", "in": "·", "out": "·"}),
        ("2025-02", 28, -1, {"Verdict": "Passed", "in": "·", "out": "·"}),
        ("2025-03", 31, 3, {"Verdict": "FAILED", "in": "HIGH", "out": "LOW"}),
        ("2025-04", 30, -2.4, {"Verdict": "FAILED", "in": "LOW", "out": "HIGH"}),
    ],
)
def test_every_cell_of_a_period(report, month, days, z, words):
    totals = {"Withdrawal": FLOWS[month], "Unclassified outflow": FLOWS[month]}
    expected = {"Days": days, **totals, "Misfit": z**2 / Z95**2, "Limit": 1, **words}
    assert report(months())["Recon Periods"].table("Period")[month] == approx(expected)


def test_the_units_of_the_periods(report):
    units = report(months())["Recon Periods"].units("Period")
    assert units == {"Withdrawal": "m³/h", "Unclassified outflow": "m³/h", "Misfit": "of limit"}


def test_the_flows_of_each_period(report):
    flows = report(months())["Recon Period Flows"].section("Reconciled")
    assert flows.table("Period") == {month: approx({"in": flow, "out": flow}) for month, flow in FLOWS.items()}
    assert flows.units("Period") == {"in": "m³/h", "out": "m³/h"}


def test_the_ranges_of_each_period_are_at_95_per_cent(report):
    ranges = report(months())["Recon Period Flows"].section("± at 95% confidence")
    assert ranges.table("Period") == {
        month: approx(dict.fromkeys(["in", "out"], Z95 * 2.4 * widening))
        for month, widening in zip(FLOWS, WIDENINGS, strict=True)
    }
    assert ranges.units("Period") == {"in": "m³/h", "out": "m³/h"}


@pytest.mark.parametrize(
    ("settings", "spread", "assumption"),
    [
        ({}, 2.4 * sum(HOURS), "each meter's and each guess's error lasts"),
        ({"Lasting_share": 0}, 2.4 * hypot(*HOURS), "0% of each error's variance lasts"),
        (
            {"Lasting_share": 0.25},
            2.4 * sqrt(0.25 * sum(HOURS) ** 2 + 0.75 * hypot(*HOURS) ** 2),
            "25% of each error's variance lasts",
        ),
    ],
)
def test_the_statistics_give_amounts_over_the_span(report, settings, spread, assumption):
    sheet = report(months(**settings))["Recon Statistics"]
    value, half_range = sheet.beside("Withdrawal", 2)
    assert sheet.beside("Total of 4 periods", 2) == ["m³", "±"]
    assert value == approx(amount(FLOWS.values()))
    assert half_range == approx(Z95 * spread * amount(WIDENINGS) / sum(HOURS))
    assert f"assumes that {assumption} through" in " ".join(sheet.texts)


def test_streams_are_means_by_length_with_the_test_of_the_worst_period(report):
    sheet = report(months())["Recon Streams"]
    row = sheet.table("ID")["in"]
    assert sheet.texts[0] == "Reconciled streams: mean of the periods"
    assert row["Value"] == approx(amount([100, 110, 80, 90]) / sum(HOURS))
    assert row["Value ±"] == approx(Z95 * 3)
    assert row["Reconciled"] == approx(amount(FLOWS.values()) / sum(HOURS))
    assert row["Reconciled ±"] == approx(Z95 * 2.4 * amount(WIDENINGS) / sum(HOURS))
    assert row["z"] == approx(3)
    assert row["Test"] == "FLAGGED high"


def test_the_findings_name_the_failed_periods_and_the_worst_imbalance(report):
    findings = report(months()).findings()
    assert findings["The tests fail in 2 of 4 periods: 2025-03 and 2025-04."]["Cell"] == "Periods!A4"
    assert "In its worst period, at A, 15.0 ± 9.8 m³/h more goes in than comes out." in findings


def test_one_narrow_failure_in_four_could_be_chance(report):
    # z is 2.2 in March: over the 1.96 for one period, and under the 2.49 for four.
    readings = [*READINGS[:2], ["2025-03", 80, 69], ["2025-04", 90, 90]]
    book = report(months(readings))
    assert book["Recon Periods"].table("Period")["2025-03"]["Verdict"] == "FAILED"
    assert book.findings() == {}


def test_a_failed_period_is_explained_where_the_record_shows_no_lasting_fault(report):
    periods = [["Period", "in", "out"], ["2025-01", 100, 100], ["2025-02", 100, 120]]
    findings = report(pair(None, None) | {"Periods": periods}).findings()
    claim = "out reads about 20.0 ± 9.8 m³/h too high, or in reads that much too low."
    assert f"In 2025-02, if a fault is the cause: {claim}" in findings


def test_the_gap_of_a_record_is_an_amount(report):
    gap, inflow = amount([5, -5, 15, -12]), amount([100, 110, 80, 90])
    assert (gap, round(100 * gap / inflow, 2)) == (2880, 1.06)
    sentence = "Unaccounted water, by the figures as given: 2880 m³, or 1.06% of the inflow."
    assert sentence in report(months())["Recon Statistics"].texts


def test_a_tank_stores_the_difference_of_its_volumes(report):
    # The volume rises by 744 m³ in January's 744 hours, and falls by 336 in February's 672.
    tables = {
        "Streams": [HEADER, ["in", None, "Tank", None, 0], ["out", "Tank", None]],
        "Nodes": [["ID", "Type", "Uncertainty"], ["Tank", "tank", 10]],
        "Periods": [["Period", "in", "Tank"], ["Opening", None, 1000], ["2025-01", 10, 1744], ["2025-02", 12, 1408]],
    }
    book = report(tables)
    periods = book["Recon Periods"].table("Period")
    assert periods["2025-01"]["Storage change"] == approx(1)
    assert periods["2025-01"]["Unclassified outflow"] == approx(10 - 1)
    assert periods["2025-02"]["Storage change"] == approx(-0.5)
    assert periods["2025-02"]["Verdict"] == "Unchecked"
    stored, half_range = book["Recon Statistics"].beside("Storage change", 2)
    assert stored == approx(1408 - 1000)
    assert half_range == approx(Z95 * hypot(10, 10))  # the reading between the months cancels
    assert book["Recon Tanks"].table("ID")["Tank"]["Reconciled"] == approx(408 / (744 + 672))


def test_the_samples_withdrawal_is_its_readings_times_their_hours(cli, tmp_path):
    path = tmp_path / "months.xlsx"
    cli("new", path, "--sample", "factory-months")
    cli("reconcile", path, "--in-place")
    book = Report(path)
    readings = book["Periods"].table("Period")
    del readings["Opening"]
    metered = 0
    for month, row in readings.items():
        _, days = calendar.monthrange(*map(int, month.split("-")))
        metered += 24 * days * (row["River intake"] + row["Borehole"] + row["Town water"] + row["Roof run-off"])
    withdrawn, half_range = book["Recon Statistics"].beside("Withdrawal", 2)
    assert book["Recon Statistics"].beside("Total of 24 periods", 2) == ["m³", "±"]
    assert withdrawn == approx(metered, rel=0.02)
    assert withdrawn < metered  # the planted leak makes the intakes look high, so reconciling lowers them
    assert 0.002 * metered < half_range < 0.02 * metered  # the main intakes are good to 2% at 95%


@pytest.mark.parametrize("sheet", ["Recon Streams", "Recon Nodes"])
def test_the_span_says_why_its_tests_flag_less_than_a_period(report, sheet):
    note = "The test is that of the worst period, with a limit that allows for the number of periods."
    assert note in report(months())[sheet].texts[1]


def test_the_advice_says_that_it_is_for_one_period(report):
    # The loss is calculated too, but January has one check more, and no loss.
    streams = [HEADER, ["in", None, "A", None, 1], ["on", "A", "B", None, 1], ["out", "B", "C", None, 1], ["end", "C"]]
    tables = {
        "Streams": streams,
        "Periods": [["Period", "in", "on", "out"], ["2025-01", 100, 100, 100], ["2025-02", 100, 90, 90]],
        "Decisions": [["Subject", "Decision", "Reason", "Since"], ["A", "book loss", "Seen", "2025-02"]],
    }
    sheet = report(tables)["Recon Advice"]
    assert "The advice is worked out for a single period: the latest of those with the most checks." in sheet.texts
    assert "This lists 1 of 2: the least certain of those calculated in that period." in sheet.texts
    assert list(sheet.table("Figure")) == ["end"]

"""Recon Monitoring and its findings, for four meters in a row that carry 1000 m³/h through a year."""

import re
from math import sqrt
from statistics import linear_regression, pvariance

import pytest
from pytest import approx

from tests.support.by_hand import Z95, in_a_row
from tests.support.cases import HEADER

MONTHS = [f"2025-{month:02}" for month in range(1, 13)]
STEADY = [1000] * 12
WOBBLE = [0.5, -0.5] * 6
WAYS = [(1, "high"), (-1, "low")]
CHECK_METER = "Check the meter. Recon Monitoring shows what the rest of the network makes it."


def year(s1, s0=STEADY, s2=STEADY, s3=STEADY):
    rows = zip(MONTHS, s0, s1, s2, s3, strict=True)
    return in_a_row(None, None, None, None) | {"Periods": [["Period", "s0", "s1", "s2", "s3"], *rows]}


def wobbling(errors):
    return [1000 + error + wobble for error, wobble in zip(errors, WOBBLE, strict=True)]


def only_event(book, title, priority="Problem"):
    """The sentence under a title of Recon Monitoring, which must also be a finding."""
    sheet = book["Recon Monitoring"]
    titles = [text for text in sheet.texts if re.match("(Bias|Drift|Leak|Frozen|Outlier): ", text)]
    assert titles == [title]
    sentence = sheet.section(title).texts[0]
    assert book.findings()[sentence]["Priority"] == priority
    return sentence


# A step is the difference of two means of six. The wobble's variance is 12 × 0.5² / 10 = 0.3,
# so the ± is 1.96 × √(0.3 × (1/6 + 1/6)) = 0.62.
STEP = "10.00 ± 0.62 m³/h"


@pytest.mark.parametrize(("sign", "way"), WAYS)
def test_a_bias_that_starts(report, sign, way):
    book = report(year(wobbling([0] * 6 + [sign * 10] * 6)))
    sentence = only_event(book, "Bias: s1")
    assert sentence == f"s1 has read about {STEP} too {way} since 2025-07."
    assert book.findings()[sentence]["Cell"] == "Periods!C8"
    assert book.findings()[sentence]["What to do"] == CHECK_METER


def test_a_faulty_meter_is_shown_beside_what_the_rest_imply(report):
    readings = wobbling([0] * 6 + [10] * 6)
    book = report(year(readings))
    sheet = book["Recon Monitoring"]
    assert sheet.table("Period") == {
        month: approx({"Reading": reading, "The rest imply": 1000, "Difference": reading - 1000})
        for month, reading in zip(MONTHS[6:], readings[6:], strict=True)
    }
    assert sheet.units("Period") == dict.fromkeys(["Reading", "The rest imply", "Difference"], "m³/h")
    verdict = "The balance fails: the record shows a fault over time. Do not rely on the totals yet."
    assert verdict in book["Recon Summary"].texts


@pytest.mark.parametrize(("sign", "way"), WAYS)
def test_a_bias_that_ended(report, sign, way):
    book = report(year(wobbling([sign * 10] * 6 + [0] * 6)))
    assert only_event(book, "Bias: s1") == f"s1 read about {STEP} too {way} from 2025-01 to 2025-06."


@pytest.mark.parametrize(("sign", "way"), WAYS)
def test_a_bias_from_the_start(report, sign, way):
    # It is no surer than in one period, where one meter less the mean of three has a ± of 1.96 × √(4/3).
    book = report(year(wobbling([sign * 10] * 12)))
    assert only_event(book, "Bias: s1") == f"s1 has read about 10.0 ± 2.3 m³/h too {way} since 2025-01."


@pytest.mark.parametrize(("sign", "way"), WAYS)
def test_a_drift(report, sign, way):
    # The error now is the slope of the readings on a ramp that ends at 1, with that slope's standard error.
    ramp = [0] * 6 + [month / 6 for month in range(1, 7)]
    readings = wobbling([sign * 24 * share for share in ramp])
    slope, level = linear_regression(ramp, readings)
    squares = sum((reading - level - slope * share) ** 2 for share, reading in zip(ramp, readings, strict=True))
    half_range = Z95 * sqrt(squares / 10 / (12 * pvariance(ramp)))
    assert only_event(report(year(readings)), "Drift: s1") == (
        f"s1 has been drifting since 2025-07, and now reads about {abs(slope):.2f} ± {half_range:.2f} m³/h too {way}."
    )


def test_a_leak_that_starts(report):
    downstream = wobbling([0] * 6 + [-10] * 6)
    book = report(year(STEADY, s2=downstream, s3=downstream))
    sentence = only_event(book, "Leak: B")
    assert sentence == f"B has been leaking since 2025-07, now about {STEP}."
    assert book.findings()[sentence]["What to do"] == "Look for a leak, or for an outlet that is not listed."


def test_a_first_meter_that_reads_high_could_be_a_leak(report):
    book = report(year(STEADY, s0=wobbling([10] * 12)))
    assert only_event(book, "Bias: s0") == (
        "s0 has read about 10.0 ± 2.3 m³/h too high since 2025-01; or A leaks. The data cannot tell these apart."
    )


def test_of_parallel_meters_the_one_whose_record_changed_is_named(report):
    streams = [HEADER, ["in", None, "A", None, 1], ["p", "A", None, None, 1], ["q", "A", None, None, 1]]
    step = [0] * 6 + [30] * 6
    rows = []
    for k, month in enumerate(MONTHS):
        load = 1 + 0.01 * (k % 3)
        error = WOBBLE[k] + step[k]
        rows.append([month, 1000 * load, 600 * load, 400 * load + error])
    book = report({"Streams": streams, "Periods": [["Period", "in", "p", "q"], *rows]})
    assert only_event(book, "Bias: q") == (
        "q has read about 30.00 ± 0.62 m³/h too high since 2025-07. "
        "Other figures fit the balances equally well, but only this one's record changed."
    )


@pytest.mark.parametrize("error", [20, -20])
def test_an_outlier(report, error):
    book = report(year([1000] * 4 + [1000 + error] + [1000] * 7))
    assert (
        only_event(book, "Outlier: s1", "Check")
        == f"In 2025-05, s1 reads about 20.0 ± 2.3 m³/h too {'high' if error > 0 else 'low'}."
    )
    assert book["Recon Monitoring"].table("Period") == {
        "2025-05": approx({"Reading": 1000 + error, "The rest imply": 1000, "Difference": error})
    }


def test_a_frozen_meter(report):
    flows = [100.13, 104.71, 97.42, 102.88, 95.36, 101.57, 99.24, 103.69, 96.81, 105.02, 98.45, 102.16]
    stuck = flows[:7] + [flows[6]] * 5  # July's reading was still right
    book = report(year(stuck, flows, flows, flows))
    assert only_event(book, "Frozen: s1") == "s1 shows the same reading since 2025-08, as a frozen meter would."
    assert book["Recon Monitoring"].table("Period")["2025-12"] == approx(
        {"Reading": 99.24, "The rest imply": 102.16, "Difference": 99.24 - 102.16}
    )


def test_the_scatter_suggests_a_grade(report):
    # s1 swings by 2 and the mean by 0.5, so s1 is 1.5 from the mean and the others 0.5, where √(3/4) is allowed.
    # A median absolute deviation times 1.4826 is a standard deviation.
    steady = [100] * 12  # so that an uncertainty of 1 is a QI of 10
    sheet = report(year([102, 98] * 6, steady, steady, steady))["Recon Monitoring"]
    noisy = 1.4826 * 1.5 / sqrt(3 / 4)
    quiet = 1.4826 * 0.5 / sqrt(3 / 4)
    scatter = sheet.table("Figure")
    assert "No lasting bias, drift, leak, frozen meter or outlier was found." in sheet.texts
    assert scatter["s1"] == approx(
        {"Scatter": noisy, "QI now": 10, "QI by scatter": 10 / noisy, "Suggested grade": "Low", "Bias index": None}
    )
    assert scatter["s0"] == approx(
        {
            "Scatter": quiet,
            "QI now": 10,
            "QI by scatter": 10 / quiet,
            "Suggested grade": "Very high",
            "Bias index": None,
        }
    )


def test_the_bias_index_is_the_median_shift_over_its_scatter(report):
    # s1 is 5, 6 or 7 high, and is shifted by three quarters of that.
    sheet = report(year([105, 106, 107] * 4, *[[100] * 12] * 3))["Recon Monitoring"]
    assert sheet.table("Figure")["s1"]["Bias index"] == approx(6 / 1.4826)
    assert (
        "The bias index is how steadily reconciling shifts a figure. Noise alone gives about 1, and over 3 suggests a "
        "bias, in that figure or in one beside it."
    ) in sheet.texts


def test_a_settled_fault_is_not_denied(report):
    decisions = [["Subject", "Decision", "Reason"], ["s1", "set aside", "Seen"]]
    sheet = report(year([flow + 10 for flow in STEADY]) | {"Decisions": decisions})["Recon Monitoring"]
    assert "Apart from the decisions, no lasting bias, drift, leak, frozen meter or outlier was found." in sheet.texts

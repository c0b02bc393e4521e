"""Recon Findings and Recon Diagnosis, for a single period."""

import numpy as np
import pytest
from pytest import approx

from tests.support.by_hand import SCATTERED, SITE, in_a_row, pair

PASSES = "With that corrected, the balance passes."
CHECK_READING = "Check the reading, its unit and its grade."
IF_A_FAULT = "If a fault is the cause, this is the likeliest:"
FAULTY = in_a_row(100, 110, 100, 100)


def finding(priority, cell, advice):
    return {"Priority": priority, "Cell": cell, "What to do": advice}


def test_sound_figures_leave_nothing_to_look_at(report):
    book = report(pair(100, 95))
    assert book.findings() == {}
    assert "Nothing to look at." in book["Recon Findings"].texts
    assert "Nothing was found." in book["Recon Summary"].texts


@pytest.mark.parametrize(("reading", "way"), [(110, "high"), (90, "low")])
def test_a_bad_meter(report, reading, way):
    # One meter less the mean of three has a variance of 1 + 1/3, and 1.96 × √(4/3) is 2.26.
    sentence = f"s1 reads about 10.0 ± 2.3 m³/h too {way}. {PASSES}"
    assert report(in_a_row(100, reading, 100, 100)).findings()[sentence] == finding(
        "Problem", "Streams!D3", CHECK_READING
    )


def test_one_bad_meter_gives_one_finding(report):
    assert [row["Priority"] for row in report(FAULTY).findings().values()] == ["Problem"]


def test_with_no_search_for_faults_the_tests_speak_for_themselves(report):
    # Two meters about a node give 1.96 × √2 = 2.77.
    findings = report(in_a_row(100, 110, 100, 100, Diagnosis="off")).findings()
    gaining = findings["At A, 10.0 ± 2.8 m³/h more comes out than goes in."]
    losing = findings["At B, 10.0 ± 2.8 m³/h more goes in than comes out."]
    assert gaining["What to do"].endswith("look for an unlisted inflow.")
    assert losing["What to do"].endswith("look for a leak or an unlisted outlet.")


def test_a_leak(report):
    # The means of two meters on each side differ with a variance of 1/2 + 1/2.
    row = report(in_a_row(100, 100, 90, 90)).findings()[f"B leaks about 10.0 ± 2.0 m³/h. {PASSES}"]
    assert row["Priority"] == "Problem"
    assert row["What to do"] == "Look for a leak or an unlisted outlet."


@pytest.mark.parametrize(
    ("outlet", "claim"),
    [
        (80, "out reads about 20.0 ± 9.8 m³/h too low, or in reads that much too high, or A leaks that much"),
        (120, "out reads about 20.0 ± 9.8 m³/h too high, or in reads that much too low"),  # no leak adds water
    ],
)
def test_suspects_that_cannot_be_told_apart(report, outlet, claim):
    second = list(report(pair(100, outlet)).findings())[1]
    assert second.startswith(f"{IF_A_FAULT} {claim}; the data cannot tell these")


def test_a_fault_under_three_uncertainties_is_called_slight(report):
    assert "The evidence for this one is slight." in " ".join(report(pair(100, 114)).findings())  # z is 2.8
    assert "slight" not in " ".join(report(pair(100, 120)).findings())  # z is 4


def test_two_faults(report):
    # Each is set against the mean of the four sound meters: 1.96 × √(1 + 1/4) is 2.19.
    findings = report(in_a_row(100, 120, 100, 100, 90, 100)).findings()
    ending = "With that and 1 other fault corrected, the balance passes."
    assert findings[f"s1 reads about 20.0 ± 2.2 m³/h too high. {ending}"]["Cell"] == "Streams!D3"
    assert findings[f"s4 reads about 10.0 ± 2.2 m³/h too low. {ending}"]["Cell"] == "Streams!D6"


@pytest.mark.parametrize(("baseline", "way"), [(30, "above"), (70, "below")])
def test_a_figure_that_only_its_baseline_checks(report, baseline, way):
    streams = [
        ["ID", "From", "To", "Value", "Uncertainty", "Baseline", "Baseline uncertainty"],
        ["in", None, "A", 50, 3, baseline, 4],
        ["out", "A", None],
    ]
    first = next(iter(report({"Streams": streams}).findings()))
    assert first.startswith(f"in has changed or misreads: it is about 20.0 ± 9.8 m³/h {way} what its baseline implies.")
    assert "The baseline is the evidence." in first


def test_a_site_that_runs_above_all_its_baselines_has_no_fault(report):
    streams = [
        ["ID", "From", "To", "Value", "Uncertainty", "Baseline"],
        ["in", None, "A", 120, 1, 100],
        ["p", "A", None, 72, 1, 60],
        ["q", "A", None, 48, 1, 40],
    ]
    (sentence,) = report({"Streams": streams}).findings()
    assert "20% above" in sentence


def test_without_diagnosis_the_flags_are_the_findings(report):
    findings = report(in_a_row(100, 110, 100, 100, Diagnosis="off")).findings()
    assert findings["s1 looks too high beside the figures around it."] == finding(
        "Problem", "Streams!D3", CHECK_READING
    )
    tied = "s0 looks too low, s2 looks too low or s3 looks too low beside the figures around it."
    assert findings[f"{tied} The test points at them equally."]["Priority"] == "Check"


def test_a_flow_that_would_have_to_run_backwards(report):
    # To close a gap of 20, in moves by 7.2 and out by 12.8, which are 2.4 and 3.2 of their uncertainties.
    findings = report({"Streams": [*pair(80, 100)["Streams"], ["spill", "A", None]]}).findings()
    moved = "To keep spill within Min and Max (a blank Min is 0), out and in had to move further than the grades allow."
    assert findings[moved]["Priority"] == "Problem"
    assert findings["spill is held at its limit of 0."]["Cell"] == "Streams!D4"


def test_an_inequality_that_binds(report):
    book = report(pair(100, 95) | {"Relations": [["Name", "Relation"], ["Permit", "[in] <= 97"]]})
    (sentence,) = book.findings()
    assert sentence == 'The figures were moved to meet the relation "Permit", which now holds with nothing to spare.'
    assert book["Recon Streams"].table("ID")["out"]["Reconciled"] == approx(97)


def test_what_is_undetermined_or_unchecked(report):
    assert report(SITE).findings() == {
        "The balances cannot determine Sinks and Toilets.": finding(
            "Check", "Streams!D10", "Give one of them a figure, even a graded guess, and run again."
        ),
        "Nothing checks Well, Reclaim, Town and Works (storage change): an error there would not show.": finding(
            "Note", "Streams!D4", "Give a figure to an unmeasured stream nearby."
        ),
    }


def test_a_weak_check(report):
    # The error caught is (1.96 + 1.28) × 5 = 16.2, which is over half of 32 but not of 33.
    assert report(pair(33, 32)).findings() == {
        "The check on out is weak: an error of half the figure could pass unnoticed.": finding(
            "Note", "Streams!D3", "Confirm by other means any that matter."
        )
    }


def test_a_warning_about_the_inputs(report):
    book = report({"Streams": [*pair(100, 95)["Streams"], ["shut", "A", None, 0, "2%"]]})
    ((sentence, row),) = book.findings().items()
    assert "shut line" in sentence
    assert row["Cell"] == "Streams!D4"
    assert "Recon Findings has 1 warning about the inputs." in book["Recon Summary"].texts


def test_the_figures_under_the_best_explanation(report):
    sheet = report(FAULTY)["Recon Diagnosis"]
    best = sheet.lines("Explanation")[0]
    assert best["Explanation"] == "s1 reads about 10.0 ± 2.3 m³/h too high."
    assert best["Balance then"] == "Passes"
    assert best["Misfit left"] == approx(0, abs=1e-9)
    corrected = {"Reconciled": 102.5, "If corrected": 100, "Difference": -2.5}
    assert sheet.table("Figure") == {
        "s0": approx({"Value": 100, **corrected}),
        "s1": approx({"Value": 110, **corrected}),
        "s2": approx({"Value": 100, **corrected}),
        "s3": approx({"Value": 100, **corrected}),
    }
    assert sheet.units("Figure") == dict.fromkeys(["Value", *corrected], "m³/h")


def test_a_rival_explanation(report):
    # Without s0, the rest have a mean of 101.1 and leave a misfit of 2.2² / 2. Without s2, 98.8 and 2.4² / 2.
    # One meter less the mean of two has a ± of 1.96 × √(3/2) = 2.4.
    book = report(in_a_row(97.6, 100, 102.2))
    best = "s0 reads about 3.5 ± 2.4 m³/h too low."
    rival = "s2 reads about 3.4 ± 2.4 m³/h too high."
    explanations = book["Recon Diagnosis"].table("Explanation")
    assert list(explanations)[:2] == [best, rival]
    assert explanations[best] == approx({"Balance then": "Passes", "Misfit left": 2.2**2 / 2})
    assert explanations[rival] == approx({"Balance then": "Passes", "Misfit left": 2.4**2 / 2})
    assert list(book.findings())[1].startswith(f"{IF_A_FAULT} {best} Nearly as likely is s2.")


def test_each_of_two_faults_has_its_own_rival(report):
    # In each line, either the feed or the use is out: the drain, which is only a guess, hardly tells which.
    streams = [["ID", "From", "To", "Value", "Uncertainty"]]
    for line, feed in (("a", 140), ("b", 130)):
        streams += [
            [f"{line} feed", None, f"{line} main", feed, 1],
            [f"{line} use", f"{line} main", f"{line} works", 100, 1],
            [f"{line} drain", f"{line} works", None, 100, 40],
        ]
    findings = {
        text.removeprefix(f"{IF_A_FAULT} ").split(" reads")[0]: text for text in report({"Streams": streams}).findings()
    }
    assert "Nearly as likely is a use. " in findings["a feed"]
    assert "Nearly as likely is b use. " in findings["b feed"]


def test_with_one_check_nothing_is_blamed(report):
    findings = report(pair(100, 120)).findings()
    problems = {text: row["What to do"] for text, row in findings.items() if row["Priority"] == "Problem"}
    assert problems == {
        "With only 1 independent check, a bad figure or a leak cannot be told from grades that are too generous.": (
            "Check the figures named below and their grades. Each further figure or meter would help to tell."
        )
    }


def test_a_fault_that_hardly_stands_out_is_not_blamed(report):
    # Without s2 the misfit is 8 in three checks, too much to pass. Student's t for s2 is only 6.3 / 1.63.
    first, second, *_ = report(in_a_row(98, 100, 107, 102, 100)).findings()
    assert first == (
        "No fault stands out clearly. A figure may be wrong, water may be missing, or grades may be too generous."
    )
    assert second.startswith(f"{IF_A_FAULT} s2 reads about")


def test_a_spread_misfit_blames_no_figure(report):
    # χ² with 7 degrees allows 14.07, and √(108 / 14.07) is 2.8.
    book = report(SCATTERED)
    (text, row), *others = book.findings().items()
    assert text == (
        "The figures disagree throughout, and no one of them stands out. "
        "The misfit falls mostly on those with an uncertainty of their own (100%)."
    )
    assert row["What to do"] == (
        "Grade those figures by their evidence, and run again. "
        "Every grade would have to be 2.8 times looser for the figures as a whole to agree."
    )
    assert [text for text, row in others if row["Priority"] == "Problem" or "reads about" in text] == []
    assert any(text.startswith("Flagged, though with grades that are too generous sound") for text, _ in others)
    assert "so none of these is blamed" in " ".join(book["Recon Diagnosis"].texts)


def test_the_grades_that_bear_the_misfit_are_named(report):
    # Two separate mains. Each meter's part of the misfit is its distance from 100 over its uncertainty, squared.
    def main(name, grade, values):
        nodes = [None, *(f"{name}{i}" for i in range(1, len(values))), None]
        return [[f"{name} {i}", nodes[i], nodes[i + 1], value, grade] for i, value in enumerate(values)]

    rough, fine = np.array([108, 90, 104, 94, 110, 92, 106, 96.0]), np.array([101, 99, 100.0])
    streams = [["ID", "From", "To", "Value", "QI"], *main("A", "Low", rough.tolist()), *main("B", 10, fine.tolist())]

    def misfit(values, share):
        weights = 1 / (share * values) ** 2
        return weights @ (values - np.average(values, weights=weights)) ** 2

    share = misfit(rough, 0.025) / (misfit(rough, 0.025) + misfit(fine, 0.01))
    assert next(iter(report({"Streams": streams}).findings())).endswith(f'mostly on those graded "Low" ({share:.0%}).')

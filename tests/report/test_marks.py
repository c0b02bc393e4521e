"""One cause, one mark: red goes only to what a finding names."""

from tests.support.by_hand import SCATTERED, in_a_row
from tests.support.cases import HEADER
from xl_recon.template.samples import SAMPLES


def red_figures(book):
    """The red rows, but for banners and findings' levels."""
    return {(sheet, name) for sheet, name in book.red_cells() if name != "Problem" and " fails" not in name}


def test_only_the_bad_meter_is_red(report):
    book = report(in_a_row(100, 110, 100, 100))
    assert red_figures(book) == {("Recon Streams", "s1"), ("Recon Diagnosis", "s1"), ("Recon Statistics", "s1")}


def test_its_neighbours_keep_their_flags_and_say_why(report):
    book = report(in_a_row(100, 110, 100, 100))
    streams, nodes = book["Recon Streams"].table("ID"), book["Recon Nodes"].table("Node")
    assert (streams["s1"]["Test"], streams["s1"]["Note"]) == ("FLAGGED high", "Named in finding 1")
    assert (streams["s0"]["Test"], streams["s0"]["Note"]) == ("FLAGGED low", "Only a neighbour of a fault")
    assert (nodes["A"]["Test"], nodes["A"]["Note"]) == ("FLAGGED", "Only a neighbour of a fault.")


def test_a_leak_marks_its_node_and_no_meter(report):
    assert red_figures(report(in_a_row(100, 100, 90, 90))) == {("Recon Nodes", "B")}


def test_generous_grades_mark_nothing(report):
    book = report(SCATTERED)
    assert red_figures(book) == set()
    assert book["Recon Streams"].table("ID")["s4"]["Note"] == "No fault stands out"


def test_meters_that_cannot_be_told_apart_are_only_suspected(report):
    feed = [["s0", None, "A", 100, 1], ["s1", "A", "B", 100, 1], ["s2", "B", "C", 100, 1]]
    book = report({"Streams": [HEADER, *feed, ["left", "C", None, 70, 1], ["right", "C", None, 50, 1]]})
    notes = {name: row["Note"] for name, row in book["Recon Streams"].table("ID").items()}
    assert notes["left"] == notes["right"] == "Suspected in finding 1"
    assert red_figures(book) == set()
    assert {lines[0] for lines in book.diagram_labels()} >= {"left (?)", "right (?)"}


def test_the_24_months_show_their_drift_and_their_leak_and_nothing_else(report):
    book = report(SAMPLES["factory-months"].tables)
    periods = book["Recon Periods"].table("Period")
    marked = {name for sheet, name in red_figures(book) if sheet != "Recon Periods"}
    assert marked == {"Rinse 1 feed", "Sand filters"}
    drifting = [month for month, row in periods.items() if row["Finding 1: Rinse 1 feed"] == "TOO HIGH"]
    leaking = [month for month, row in periods.items() if row["Finding 2: Sand filters"] == "LEAK"]
    assert (drifting[0], len(drifting), leaking[0], len(leaking)) == ("2025-07", 18, "2026-03", 10)
    titles = [chart.title.tx.rich.p[0].r[0].t for chart in book.book["Recon Summary"]._charts]
    assert titles == ["Where the water went", "Rinse 1 feed: its readings, and what the rest imply"]


def test_a_rival_that_is_nearly_as_likely_is_suspected_too(report):
    # The drain is only a guess, and hardly tells whether the feed or the use is out.
    streams = [["feed", None, "A", 140, 1], ["use", "A", "B", 100, 1], ["drain", "B", None, 100, 40]]
    other_line = [["in", None, "C", 100, 1], ["on", "C", "D", 100, 1], ["out", "D", None, 100, 1]]
    book = report({"Streams": [HEADER, *streams, *other_line]})
    assert "Nearly as likely is use." in next(iter(book.findings()))
    assert book["Recon Streams"].table("ID")["use"]["Note"] == "Suspected in finding 1"

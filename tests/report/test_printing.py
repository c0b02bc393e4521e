"""Sheets that take several printed pages: nothing is cut off, and each row and column can be told."""

import io

import openpyxl
import pytest

from tests.support.sites import site_days
from xl_recon.template.builder import build_template
from xl_recon.template.samples import SAMPLES


def record(days):
    return site_days(30, days)


def test_no_text_runs_out_of_the_repeated_column(report):
    sheet = report(record(13)).book["Recon Period Flows"]
    assert sheet.print_title_cols == "$A:$A"
    assert [(merged.min_row, merged.min_col) for merged in sheet.merged_cells.ranges] == [(2, 2)]
    assert (sheet["A1"].value, sheet["A2"].value) == ("Figures by period", "Made by xl_recon.")
    assert sheet["B2"].value.startswith("Each run replaces this sheet. Blank is undetermined.")


@pytest.mark.parametrize(("days", "below"), [(3, []), (13, ["± at 95% confidence"])])
def test_the_ranges_start_a_page_unless_both_tables_fit_one(report, days, below):
    sheet = report(record(days)).book["Recon Period Flows"]
    assert [sheet.cell(each.id + 2, 1).value for each in sheet.row_breaks.brk] == below


@pytest.mark.parametrize("name", ["Recon Period Flows", "Recon Periods"])
def test_a_long_record_repeats_its_headings(report, name):
    sheet = report(record(40)).book[name]
    last_repeated = int(sheet.print_title_rows.rpartition("$")[2])
    assert sheet.cell(last_repeated, 1).value == "Period"


def test_a_wide_audit_trail_numbers_its_rows_and_repeats_no_column(report):
    sheet = report(record(3)).book["Recon Audit"]
    assert sheet.print_options.headings
    assert not sheet.print_title_cols
    assert min(row.height or 15 for row in sheet.row_dimensions.values()) >= 15  # room for each number


def test_a_wide_input_sheet_repeats_its_first_column():
    sample = SAMPLES["factory-months"]
    book = openpyxl.load_workbook(io.BytesIO(build_template(sample.tables, sample.about)))
    assert book["Periods"].print_title_cols == "$A:$A"

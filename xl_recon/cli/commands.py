"""The commands that work on workbooks. Each imports what it needs when it runs, so that the rest start quickly."""

import atexit
import gc
import io
import json
import sys
from pathlib import Path
from typing import Any

import click

from xl_recon.cli.addin import addin
from xl_recon.cli.terminal import FILE, Exit, echo
from xl_recon.model.kinds import Verdict
from xl_recon.model.problems import InputError, Problem, count, refusal
from xl_recon.model.version import VERSION
from xl_recon.schema.input_sheets import ESTIMATES, OPTIONS
from xl_recon.schema.words import Holding
from xl_recon.template.samples import SAMPLES

MOST_DIFFERENCES = 40  # that are printed; an edited input comes first, and changes every result after it
OBJECTS_PER_COLLECTION = 50_000
_HOLDINGS = {"rates": Holding.RATES, "volumes": Holding.VOLUMES, "counters": Holding.COUNTERS}
_qi_option = click.option("--qi", metavar="GRADE", help="The grade of every figure that has none.")


class Commands(click.Group):
    """A group whose commands report unusable input as a message, and not as a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        """Run the command that was named."""
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")  # a Windows pipe has no ± or →
        try:
            return super().invoke(ctx)
        except InputError as error:
            echo(str(error), err=True)
            ctx.exit(Exit.UNUSABLE_INPUT)


@click.group(cls=Commands)
@click.version_option(VERSION, prog_name="xl-recon")
def main() -> None:
    """Reconcile and audit a site's water balance, kept in an Excel workbook."""
    # Looking for cycles among all that is imported, at the start and at the exit, is a sixth of a small run.
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


main.add_command(addin)


@main.command()
@click.argument("book", type=FILE)
@click.option("--sample", type=click.Choice(list(SAMPLES), case_sensitive=False), help="Fill it with a sample.")
@click.option("--with", "extras", type=click.Choice(OPTIONS), multiple=True, help="Add optional sheets.")
@click.option("--from", "files", type=FILE, multiple=True, help="Import a workbook or CSV file of meters or readings.")
@click.option("--unit", help="With --from: the unit of the values that name none.")
@click.option("--holds", type=click.Choice(list(_HOLDINGS), case_sensitive=False), help="With --from: what they are.")
@click.option("--remainders", is_flag=True, help="With --from: give each parent meter an unmetered rest.")
@_qi_option
def new(
    book: Path,
    sample: str | None,
    extras: tuple[str, ...],
    files: tuple[Path, ...],
    unit: str | None,
    holds: str | None,
    remainders: bool,
    qi: str | None,
) -> None:
    """Write a new workbook: blank, a sample, or from the readings that you keep."""
    from xl_recon.template.builder import build_template, optional_sheets, with_default_qi
    from xl_recon.xlsx.files import write_file

    if book.suffix.lower() != ".xlsx":
        raise refusal(str(book), "The name must end in .xlsx.")
    if book.exists():
        raise refusal(str(book), "This file exists, and was left as it is. Give another name.")
    if not files and (unit or holds or remainders):
        raise click.UsageError("--unit, --holds and --remainders go with --from.")
    grade = None if qi is None else _built_in_grade(qi)
    if files:
        from xl_recon.cli.batch import progress_bar
        from xl_recon.pipeline.importing import ImportOptions, import_files

        with progress_bar() as progress:
            options = ImportOptions(unit, _HOLDINGS.get(holds or ""), grade, remainders)
            workbook, account = import_files(files, options, progress, optional_sheets(extras))
        echo("\n".join(account))
    else:
        about, tables = SAMPLES[sample] if sample else ("", {})
        if grade:
            tables = with_default_qi(tables, grade)
        workbook = build_template({**optional_sheets(extras), **tables}, about)
    if ESTIMATES.lower() in extras:
        from xl_recon.pipeline.adding import with_estimates

        workbook = with_estimates(workbook)
    write_file(book, workbook)
    echo(f"Wrote {book}")


@main.command()
@click.argument("book", type=FILE)
@click.argument("sheets", nargs=-1, required=True, type=click.Choice(OPTIONS, case_sensitive=False))
def add(book: Path, sheets: tuple[str, ...]) -> None:
    """Add optional sheets to a workbook, ready to fill in. Nothing else in it changes."""
    from xl_recon.pipeline.adding import add_to_file

    echo(add_to_file(book, sheets))


@main.command()
@click.argument("book", type=FILE)
@click.argument("number", type=click.IntRange(min=1))
@click.option("--reason", required=True, metavar="TEXT", help="What was found, and how.")
@click.option("--subject", default="", metavar="ID", help="Which of the suspects, where the data cannot tell.")
@click.option("--by", default="", metavar="NAME", help="Who decided.")
@_qi_option
def settle(book: Path, number: int, reason: str, subject: str, by: str, qi: str | None) -> None:
    """Settle a finding: add the row that it proposes to Decisions, in BOOK itself."""
    from xl_recon.pipeline.settling import Answer, settle_in_file

    echo(settle_in_file(book, Answer(number, reason, subject, by), qi))


def _built_in_grade(text: str) -> str:
    """A grade as its cell would have it. Raises `InputError` if a new workbook would not know it."""
    from xl_recon.schema.grades import FIELD_SCALE
    from xl_recon.tables.field_grades import QI_OPTION
    from xl_recon.tables.grade_rows import GradeReader, spell_grade

    grades = GradeReader(FIELD_SCALE)
    grade = grades.of_text(text)
    if grade is None:
        raise refusal(QI_OPTION, grades.complaint(text))
    return spell_grade(grade)


@main.command()
@click.argument("book", type=FILE)
@_qi_option
def check(book: Path, qi: str | None) -> None:
    """List the problems in a workbook's inputs. Writes nothing."""
    from xl_recon.api import read, reconcile

    result = reconcile(read(book, qi))  # contradictions only show on solving
    for warning in result.all_warnings:
        echo(f"Warning: {warning}")
    balance = result.balance
    echo(f"The inputs can be used: {count(len(balance.streams), 'stream')}, {count(len(balance.nodes), 'node')}.")


@main.command()
@click.argument("books", nargs=-1, required=True, type=FILE)
@click.option("-o", "--output", type=FILE, help="Where to write. The default is BOOK.reconciled.xlsx.")
@click.option("--in-place", is_flag=True, help="Write the results into BOOK itself.")
@click.option("--json", "json_path", metavar="FILE", help="Also write the results as JSON; - for standard output.")
@click.option("--strict", is_flag=True, help="Exit with 1 unless the verdict is passed.")
@_qi_option
def reconcile(
    books: tuple[Path, ...], output: Path | None, in_place: bool, json_path: str | None, strict: bool, qi: str | None
) -> None:
    """Reconcile each workbook, and write it back with result sheets."""
    from xl_recon.cli.batch import plan_jobs, run_jobs
    from xl_recon.xlsx.files import check_writable

    if output and in_place:
        raise click.UsageError("Give -o or --in-place, not both.")
    jobs = [job._replace(qi=qi) for job in plan_jobs(books, output, in_place, json_path is not None)]
    if json_path not in (None, "-"):
        if Path(json_path).suffix.lower() in (".xlsx", ".xlsm", ".xls", ".csv"):
            raise refusal(json_path, "The JSON would overwrite a workbook. Give --json a name that ends in .json.")
        check_writable(Path(json_path))
    outcomes = run_jobs(jobs)
    for outcome in outcomes:
        echo("\n".join(outcome.lines), err=outcome.verdict is None or json_path == "-")
    if json_path and (len(jobs) > 1 or outcomes[0].verdict):
        listed = [{"file": str(job.book), **outcome.data} for job, outcome in zip(jobs, outcomes, strict=True)]
        _write_json(listed if len(jobs) > 1 else outcomes[0].data, json_path)
    verdicts = {outcome.verdict for outcome in outcomes}
    if None in verdicts:
        sys.exit(Exit.UNUSABLE_INPUT)
    if strict and verdicts != {Verdict.PASSED}:
        sys.exit(Exit.CHECK_FAILED)


def _write_json(data: object, path: str) -> None:
    from xl_recon.xlsx.files import write_file

    text = json.dumps(data, indent=1, allow_nan=False)
    if path == "-":
        click.echo(text)
    else:
        write_file(Path(path), text.encode() + b"\n")


def _report_differences(differences: list[Problem], outcome: str) -> None:
    if differences:
        lines = [f"{outcome}: {count(len(differences), 'difference')}."]
        lines += [f"  {difference}" for difference in differences[:MOST_DIFFERENCES]]
        if len(differences) > MOST_DIFFERENCES:
            lines.append(f"  and {len(differences) - MOST_DIFFERENCES:,} more")
        echo("\n".join(lines))
        sys.exit(Exit.CHECK_FAILED)


@main.command()
@click.argument("book", type=FILE)
def verify(book: Path) -> None:
    """Check that a workbook's results still follow from its inputs."""
    from xl_recon.api import verify as verify_file

    outcome = verify_file(book)
    _report_differences(outcome.differences, "Not verified")
    echo("\n".join(outcome.assurance()))


@main.command()
@click.argument("book", type=FILE)
@click.option("-o", "--output", type=FILE, help="Where to write. The default is BOOK.shared.xlsx.")
def share(book: Path, output: Path | None) -> None:
    """Verify a workbook, and write a copy that needs nothing installed."""
    from xl_recon.pipeline.load import open_workbook
    from xl_recon.pipeline.verify import share as share_sheets

    output = output or book.with_name(f"{book.stem}.shared.xlsx")
    if output.resolve() == book.resolve():
        raise refusal(str(output), "The copy would overwrite the workbook. Give another name.")
    outcome, warnings = share_sheets(open_workbook(book), output)
    _report_differences(outcome.differences, "Not shared; reconcile again first")
    echo("\n".join([*outcome.assurance(), *(f"Warning: {w.message}" for w in warnings), f"Wrote {output}"]))


@main.command()
@click.argument("books", nargs=-1, required=True, type=FILE)
@click.option("-o", "--output", required=True, type=FILE, help="The group's workbook.")
def combine(books: tuple[Path, ...], output: Path) -> None:
    """Verify each site's audited workbook, and write one for the group."""
    from xl_recon.pipeline.combining import combine as combine_books

    unverified, remarks = combine_books(books, output)
    if unverified:
        echo("\n".join(["Not combined; reconcile these again first.", *(f"  {problem}" for problem in unverified)]))
        sys.exit(Exit.CHECK_FAILED)
    echo("\n".join([*remarks, f"Wrote {output}"]))

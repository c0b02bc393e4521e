"""Proofread every result sheet of a workbook."""

from dataclasses import replace
from typing import NamedTuple

from xl_recon.audit.facts.catalogue import facts_by_sheet
from xl_recon.audit.facts.editions import Edition, as_plain_edition, edition_of
from xl_recon.audit.facts.forms import Claim, SheetFacts
from xl_recon.audit.facts.reporting_facts import group_facts
from xl_recon.audit.proofread.assertions import standard_form
from xl_recon.audit.proofread.page_facts import facts_of_page
from xl_recon.audit.proofread.proof import Names, Outcome, Proof
from xl_recon.audit.proofread.sentence_proof import (
    ShownFinding,
    check_all_found,
    check_findings,
    check_numbers,
    check_sentences,
)
from xl_recon.audit.proofread.table_proof import check_tables
from xl_recon.audit.proofread.trail_proof import check_trail
from xl_recon.audit.trail import Trail, stamp
from xl_recon.audit.trail_sheet import GROUP_METHOD, audit_page, site_method
from xl_recon.model.advice import Advice
from xl_recon.model.finding import Finding
from xl_recon.model.grid import Unusable
from xl_recon.model.group import Group
from xl_recon.model.kinds import Level
from xl_recon.model.problems import Problem, count, listing
from xl_recon.model.result import Conclusions, Result
from xl_recon.report.book import NOTHING_FOR_IT, empty_page, result_pages
from xl_recon.report.render.look import Style
from xl_recon.report.render.page import MARK_ROWS, Cell, Page, is_ours
from xl_recon.report.sheets.group_sheet import group_pages
from xl_recon.report.sheets.inputs_sheet import FRESH, STALE, UNWATCHED
from xl_recon.report.text.causes import is_in_doubt
from xl_recon.report.text.digits import unit_label
from xl_recon.report.text.findings import list_findings
from xl_recon.report.text.footnotes import LEAST_WIDENING_TOLD
from xl_recon.report.text.proposals import decision_text
from xl_recon.schema.result_sheets import PREFIX, ResultSheet
from xl_recon.xlsx.appearance import disguises, drawing_of, hidden_things, shape_texts
from xl_recon.xlsx.reader import Sheets

_FINDINGS_HEADINGS = ("Priority", "Cell", "Finding", "What to do", "No.", "Decision")
_PROSE_STYLES = (Style.TITLE, Style.SECTION, Style.NOTE)
NO_RESULTS = (ResultSheet.INPUTS, ResultSheet.CHECK)  # a copy of the inputs, and a list that a button made


def _wording(page: Page) -> set[str]:
    """The sentences on a page: titles, notes, what spans columns or fills its row, and the labels in its drawing."""
    texts = [
        cell.value for row in page.rows for cell in row if cell.span > 1 or len(row) == 1 or cell.style in _PROSE_STYLES
    ]
    return {standard_form(text) for text in (*texts, *shape_texts(page.drawing.encode()))}


class _Expected(NamedTuple):
    """What a workbook's sheets should show. Its `pages` only tell which wording is ours, and serve a new sheet."""

    facts: dict[ResultSheet, SheetFacts]
    pages: list[Page]
    findings: tuple[Finding, ...] = ()
    names: tuple[str, ...] = ()  # of the figures and nodes
    unit: str = ""


class _Proofreader:
    def __init__(self, sheets: Sheets, trail: Trail, expected: _Expected) -> None:
        self.sheets, self.trail, self.outcome = sheets, trail, Outcome([], [])
        self.facts, self.unit = expected.facts, expected.unit
        self.names = Names(frozenset(map(standard_form, sheets)), list(expected.names))
        self.findings = list(expected.findings)
        self.listed: list[ShownFinding] = []  # on Recon Findings
        self.wording = {page.name: _wording(page) for page in expected.pages}
        self.uncatalogued = {page.name: facts_of_page(page) for page in expected.pages if page.name not in self.facts}
        if ResultSheet.FINDINGS in self.wording:
            texts = [text for finding in self.findings for text in (finding.advice, decision_text(finding))]
            self.wording[ResultSheet.FINDINGS] |= {standard_form(text) for text in (*texts, *_FINDINGS_HEADINGS)}

    def run(self) -> Outcome:
        present = {name.casefold(): name for name in self.sheets}
        for name in dict.fromkeys([*self.facts, *ResultSheet]):
            found = present.pop(name.casefold(), None)
            if found is None and name in self.facts:
                self.outcome.differences.append(Problem(name, "This result sheet is missing."))
            elif found is not None and name not in NO_RESULTS:
                self._check_sheet(name, found)
        for name in present.values():
            if name.casefold().startswith(PREFIX.casefold()) or is_ours(self.sheets.read(name, MARK_ROWS)):
                message = "This looks like a result sheet, but has no result sheet's name. None of it was checked."
                self.outcome.unchecked.append(Problem(name, message))
        differences, unchecked = self.outcome
        false = {problem.place for problem in differences if not isinstance(problem.place, str)}
        return Outcome(differences, [problem for problem in unchecked if problem.place not in false])

    def _check_sheet(self, name: ResultSheet, found: str) -> None:
        grid = self.sheets[found]
        if name not in self.wording and name not in self.facts and not is_ours(grid):
            self.outcome.unchecked.append(
                Problem(found, "This sheet is not one of xl_recon's. None of it was checked.")
            )
            return
        proof = Proof(
            grid, self.wording.get(name) or _wording(empty_page(name, NOTHING_FOR_IT)), self.names, self.outcome
        )
        facts = self.facts.get(name) or self.uncatalogued.get(name, SheetFacts())
        claims = [*facts.claims, Claim([self.trail.fingerprint])]
        check_tables(proof, facts.tables)
        if name is ResultSheet.AUDIT:
            claims += check_trail(proof, self.trail)
        elif name is ResultSheet.FINDINGS:
            check_numbers(proof)
            self.listed = check_findings(proof, facts.findings, self.findings)
            check_all_found(proof, facts.findings, self.findings, self.listed)
        elif name is ResultSheet.SUMMARY:
            _take_edit_warning(proof)
            claims.append(self._check_first_findings(proof, facts.findings))
        drawing = drawing_of(self.sheets.package, found)
        check_sentences(proof, claims, drawing.texts)
        if drawing.pictures:
            proof.is_unchecked(None, f"It has {count(drawing.pictures, 'picture')}, which could hide its cells.")
        self._check_appearance(proof)

    def _check_first_findings(self, proof: Proof, claims: list[Claim]) -> Claim:
        """Check the findings on the summary. Returns what it may say of how many more there are."""
        ours = [finding for finding in self.findings if not finding.is_warning]
        shown = check_findings(proof, claims, ours)
        for finding in shown:
            if finding.is_warning:
                proof.is_false(finding.at, "This is none of the findings that follow from the inputs.")
        first = [finding.text for finding in self.listed if finding.level == Level.PROBLEM][:1]
        if first and standard_form(first[0]) not in {standard_form(finding.text) for finding in shown}:
            proof.is_false(None, f"It lacks the first finding of {ResultSheet.FINDINGS}, or that was changed.")
        # A reworded warning may pass for a finding that names nothing, but there are no more findings than claims.
        found = min(sum(not finding.is_warning for finding in self.listed), len(claims))
        counts = [found - len(shown), len(self.listed) - found]
        return Claim([ResultSheet.FINDINGS], [number for number in counts if number])

    def _check_appearance(self, proof: Proof) -> None:
        """What a cell shows can differ from what it stores."""
        for formula in sorted(proof.formulas - proof.typed):
            proof.is_false(formula, "This is a formula where the results have none, so it may show anything.")
        for at, code in disguises(self.sheets, proof.name, (self.unit, unit_label(self.unit))):
            if at not in proof.typed:
                proof.is_false(at, f"The number format {code} shows something other than what the cell holds.")
        if hidden := hidden_things(self.sheets, proof.name):
            proof.is_unchecked(None, f"It hides {listing(hidden)}: what is there was checked, but may not be seen.")


def _take_edit_warning(proof: Proof) -> None:
    """The summary's one formula says whether an input was edited, which the record tells for certain."""
    proof.wording |= {standard_form(text) for text in (FRESH, STALE, UNWATCHED)}
    for row, column in sorted(proof.formulas):
        if proof.left.get(row, {}).get(column) in (FRESH, STALE, Unusable("")):
            proof.take(row, column)
            proof.formulas.remove((row, column))
            return


def _plain_edition_note(result: Result) -> str:
    """Say what this release would show otherwise than 0.1.0 did."""
    sentences = ["These sheets were checked as version 0.1.0 wrote them: each ± is by the grades alone."]
    if result.widening >= LEAST_WIDENING_TOLD:
        sentences.append(f"This release would widen them by up to {result.widening:.1f} times.")
    if is_in_doubt(result):
        sentences.append("It would blame no figure, as none stands out.")
    return " ".join([*sentences, "Reconcile again for today's ranges. Sign-offs hold unless a result is corrected."])


def proofread(sheets: Sheets, trail: Trail, result: Result, advice: Advice) -> Outcome:
    """Compare all that the result sheets show with a result calculated afresh."""
    edition = edition_of(sheets)
    as_shown = result
    if edition is Edition.PLAIN:
        as_shown = as_plain_edition(result)
        as_shown = as_shown.concluding(Conclusions(tuple(list_findings(as_shown))))
    trail, balance = replace(trail, changes=[]), result.balance
    expected = _Expected(
        facts=facts_by_sheet(as_shown, advice, edition),
        pages=[*result_pages(as_shown, advice, Cell(), stamp(trail)), audit_page(trail, site_method(balance.settings))],
        findings=as_shown.findings,
        names=(*(figure.id for figure in balance.figures), *(node.id for node in balance.nodes)),
        unit=balance.settings.unit,
    )
    outcome = _Proofreader(sheets, trail, expected).run()
    if edition is Edition.PLAIN:
        outcome.unchecked.insert(0, Problem(ResultSheet.SUMMARY, _plain_edition_note(result)))
    return outcome


def proofread_group(sheets: Sheets, trail: Trail, group: Group) -> Outcome:
    """Compare all that a group's sheets show with the sums of its record."""
    trail = replace(trail, changes=[])
    pages = [*group_pages(group, stamp(trail)), audit_page(trail, GROUP_METHOD)]
    return _Proofreader(sheets, trail, _Expected(group_facts(group), pages)).run()

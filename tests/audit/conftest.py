import pytest

from xl_recon.audit.proofread import book_proof
from xl_recon.audit.record import fingerprint, make_record
from xl_recon.pipeline import verify
from xl_recon.pipeline.advising import advise
from xl_recon.pipeline.calculate import analyse
from xl_recon.report.book import result_pages


@pytest.fixture(scope="module")
def remembered_analyses():
    """Have verify calculate the same inputs only once. For tests that change the result sheets, and nothing else."""
    solutions, advice, pages = {}, {}, {}

    def analyse_once(balance):
        record = make_record(balance)
        key = fingerprint(record), balance.rules, tuple(entry.cell for entry in record.values())
        if key not in solutions:
            solutions[key] = analyse(balance)
        return solutions[key]

    def advise_once(solution):
        if id(solution) not in advice:
            advice[id(solution)] = solution, advise(solution)  # kept, so that no other takes its id
        return advice[id(solution)][1]

    def lay_out_once(result, its_advice, warning, stamp):
        if (id(its_advice), stamp) not in pages:
            pages[id(its_advice), stamp] = result_pages(result, its_advice, warning, stamp)
        return pages[id(its_advice), stamp]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(verify, "analyse", analyse_once)
        patch.setattr(verify, "advise", advise_once)
        patch.setattr(book_proof, "result_pages", lay_out_once)
        yield

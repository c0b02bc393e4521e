"""Notes on how to read the results, which several sheets carry."""

from xl_recon.model.problems import listing
from xl_recon.model.result import Result
from xl_recon.schema.input_sheets import SETTINGS_SHEET

RANGE_AT_95 = "± is the range at 95% confidence."
LONGER_SIDE = "Where a range is lopsided, ± is its longer side."
LEAST_WIDENING_TOLD = 1.05  # less would be shown as 1.0
NOTABLY_ESTIMATED = 0.005  # a smaller share would be shown as 0%
ESTIMATES_MARKED = "Figures in amber italics are wholly or partly estimated, for want of a reading."
WORST_PERIOD = "The test is that of the worst period, with a limit that allows for the number of periods."
NOT_APPLIED = "Nothing here is applied to your figures, or to the other result sheets."


def lasting_error_note(result: Result) -> str:
    """Say what the ± for a whole span of periods assumes of the errors."""
    share = result.balance.settings.lasting_share
    lasting = f"{share:.0%} of each error's variance"
    if share == 1:
        lasting = "each meter's and each guess's error"
    return (
        f"The ± for the whole span assumes that {lasting} lasts through all the periods, and so does not average out "
        f"(Lasting share, in {SETTINGS_SHEET.name})."
    )


def widening_note(result: Result) -> str:
    """Say how far and why the intervals were widened; empty if they hardly were."""
    if result.widening < LEAST_WIDENING_TOLD:
        return ""
    return (
        f"The ranges were widened by up to {result.widening:.1f} times, because the figures disagree that much more "
        "than their grades lead one to expect."
    )


def estimates_note(result: Result) -> str:
    """Say how estimates are marked; empty if there are none."""
    results = [result, *(period.result for period in result.periods if period.result)]
    if any(each.arrays.estimated_share.max() >= NOTABLY_ESTIMATED for each in results):
        return ESTIMATES_MARKED
    return ""


def part_only_note(result: Result) -> str:
    """Say which periods the totals leave out."""
    labels = listing([period.label for period in result.periods_left_out])
    return f"These totals are incomplete: they leave out {labels}, which could not be used."

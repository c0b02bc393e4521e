"""What a sentence asserts, whatever its wording, and whether that fits a claim."""

import re
from functools import lru_cache
from typing import NamedTuple

from xl_recon.audit.facts.forms import Amount, Claim, Item, Noisy, Sense
from xl_recon.tables.cell_text import cell_text

# Add to these when a sentence finds a new way to say one of them.
_WORDS = {
    Sense.PASSES: r"\bpass(es|ed)\b|\bpass\W*$",
    Sense.FAILS: r"\bfail(s|ed)?\b",
    Sense.UNTESTABLE: r"\b(unchecked|untestable)\b",
    Sense.HIGH: r"\b(high|above|over-?reads?)\b",
    Sense.LOW: r"\b(low|below|under-?reads?)\b",
    Sense.LEAK: r"\bleak",
    Sense.DRIFT: r"\bdrift",
    Sense.FROZEN: r"\bfrozen\b",
    Sense.SURPLUS: r"\bmore (\w+ ){1,2}in\b",
    Sense.SHORTFALL: r"\bmore (\w+ ){1,2}out\b",
    Sense.FLAGGED: r"\(!\)|\bflagged\b",
}
VERDICTS = frozenset({Sense.PASSES, Sense.FAILS})
_DENIED = re.compile(r"(?:\bnot|n't|\bnever|\bno longer) (?:\w+ )?(pass|fail)\w*")
_OPPOSITES = {"pass": "fails", "fail": "passes"}
# Sorting the inputs moves their cells, and the stamp's version and time say nothing about the results.
_ADDRESS = re.compile(r"![A-Z]{1,3}[0-9]+")
_STAMP = re.compile(r"(?<=xl_recon )[0-9][^\s,]*|[0-9]{4}-[0-9]{2}-[0-9]{2} [0-9:]{8} UTC")
_FINGERPRINT = re.compile(r"\b[0-9a-f]{64}\b")
_DIGITS = r"(?:(?<![\w)])-)?(?<![\w.])(?:[0-9]{1,3}(?:,[0-9]{3})+(?![0-9])|[0-9]+)(?:\.[0-9]+)?(?:e[+-]?[0-9]{1,3})?"
_NUMBER = re.compile(rf"({_DIGITS})(?: ?± ?({_DIGITS}))?")
COARSEST = 0.051  # rounding to two digits moves a number by up to 5%; more than that is another number
LAST_DIGITS = 1e-6  # of a step, by which two machines may fall on either side of a 5


class Printed(NamedTuple):
    """A number in a sentence, and half the step of its last digit."""

    value: float
    half_step: float

    @classmethod
    def read(cls, text: str) -> "Printed":
        """Take it from its digits."""
        digits, _, exponent = text.replace(",", "").partition("e")
        return cls(
            float(f"{digits}e{exponent or 0}"), float(f"5e{int(exponent or 0) - len(digits.partition('.')[2]) - 1}")
        )

    def stands_for(self, truth: float, beside: float = 0.0) -> bool:
        """Whether this is the truth, fairly rounded. A ± to stand `beside` lets a small value round to 0."""
        error = abs(self.value - truth)
        return error <= self.half_step * (1 + LAST_DIGITS) and error <= COARSEST * max(abs(truth), beside)


class Quantity(NamedTuple):
    """A number in a sentence, with the ± that follows it."""

    value: Printed
    spread: Printed | None

    def stands_for(self, item: Item) -> bool:
        """Whether this says what the item does."""
        if isinstance(item, Amount):
            value_fits = self.value.stands_for(item.value, item.spread)
            return value_fits and self.spread is not None and self.spread.stands_for(item.spread)
        if isinstance(item, str):
            return self in read_sentence(item).quantities
        if self.spread is not None or isinstance(item, Sense):
            return False
        if isinstance(item, Noisy):
            return abs(self.value.value - item.value) <= item.noise or self.value.stands_for(item.value)
        if isinstance(item, range):
            return item.start <= self.value.value < item.stop
        return self.value.stands_for(item)


class Sentence(NamedTuple):
    """A text in a standard form, and what it asserts."""

    text: str
    quantities: tuple[Quantity, ...]
    senses: frozenset[Sense]
    fingerprints: tuple[str, ...]

    @property
    def asserts_something(self) -> bool:
        """Whether it holds a number, a verdict or a fingerprint, and so must be true."""
        return bool(self.quantities or self.senses & VERDICTS or self.fingerprints)

    def holds(self, item: Item) -> bool:
        """Whether it has the name, number or sense."""
        if isinstance(item, str):
            name = standard_form(item)
            return name in self.text and bool(
                re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", self.text) or not name
            )
        if isinstance(item, Sense):
            return item in self.senses
        return any(quantity.stands_for(item) for quantity in self.quantities)

    def fits(self, claim: Claim) -> bool:
        """Whether it has all that the claim must, and no number, verdict or fingerprint beyond the claim's."""
        if not all(map(self.holds, claim.must)):
            return False
        items = [*claim.must, *claim.may]
        names = [read_sentence(item) for item in items if isinstance(item, str)]
        senses = {item for item in items if isinstance(item, Sense)}.union(*(name.senses for name in names))
        if not self.senses & VERDICTS <= senses or not set(self.fingerprints) <= set(items):
            return False
        return all(any(map(quantity.stands_for, items)) for quantity in self.quantities)


def standard_form(value: object) -> str:
    """A cell's text without what sorting, saving or another release may change."""
    return _standard_text(cell_text(value))


@lru_cache(maxsize=100_000)
def _standard_text(text: str) -> str:
    return _STAMP.sub("", _ADDRESS.sub("!", text)).casefold()


@lru_cache(maxsize=100_000)
def read_sentence(text: str) -> Sentence:
    """Find the numbers, verdicts and other senses in a text."""
    text = standard_form(text)
    quantities = tuple(
        Quantity(Printed.read(value), Printed.read(spread) if spread else None)
        for value, spread in _NUMBER.findall(_FINGERPRINT.sub("", text))
    )
    affirmed = _DENIED.sub(lambda match: _OPPOSITES[match[1]], text)
    senses = frozenset(sense for sense, words in _WORDS.items() if re.search(words, affirmed))
    return Sentence(text, quantities, senses, tuple(_FINGERPRINT.findall(text)))


def best_fit(sentence: Sentence, claims: list[Claim]) -> Claim | None:
    """Of the claims that the sentence fits, the one that asks the most of it."""
    return max(filter(sentence.fits, claims), key=lambda claim: len(claim.must), default=None)

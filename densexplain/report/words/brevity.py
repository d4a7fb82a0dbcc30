"""Fitting a page's first section into a number of words, by giving up its least important words first."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

from densexplain.report.document import Text

MOST_WORDS = 200
CAUTION = "Caution"
# A full stop before a capital, unless it ends an abbreviation such as "U.S."
_SENTENCE_END = re.compile(r"(?<=[^A-Z]\.) (?=[A-Z])")


class Need(IntEnum):
    """How much the reader needs a wording."""

    DETAIL = 0
    USEFUL = 1
    IMPORTANT = 2
    WARNING = 3
    ESSENTIAL = 4  # never given up


@dataclass(frozen=True)
class Sentence:
    """`text`, which gives way to `shorter` when words run short. Without that it is left out.

    Whatever qualifies a claim belongs in the same `Sentence`, so that the two stay or go together.
    """

    text: str
    need: Need = Need.ESSENTIAL
    shorter: "Sentence | None" = None


def caution(text: str, *, grave: bool = False) -> Sentence:
    """A caution in full if there is room, else its first sentence, and at the least a pointer to it."""
    first = _SENTENCE_END.split(text)[0]
    shorter = (
        Sentence(first) if grave else Sentence(first, Need.WARNING, Sentence("More cautions follow below."))
    )
    return Sentence(text, Need.DETAIL, shorter)


def count_words(text: str) -> int:
    return len(text.split())


def fitted(topics: Mapping[str, Sequence[Sentence]], most: int = MOST_WORDS) -> list[Text]:
    """A paragraph for each topic, of `most` words in all. Of equally needed sentences the last goes first."""
    kept = [(topic, each) for topic, sentences in topics.items() for each in sentences if each.text]
    while True:
        paragraphs = [
            Text(f"{topic}: {text}", "warning" if topic == CAUTION else "paragraph", lead=f"{topic}:")
            for topic in topics
            if (text := " ".join(dict.fromkeys(each.text for about, each in kept if about == topic)))
        ]
        spare = [place for place, (_, each) in enumerate(kept) if each.need < Need.ESSENTIAL]
        if not spare or sum(count_words(each.text) for each in paragraphs) <= most:
            return paragraphs
        place = min(reversed(spare), key=lambda place: kept[place][1].need)
        topic, given_up = kept[place]
        kept[place : place + 1] = [(topic, given_up.shorter)] if given_up.shorter else []

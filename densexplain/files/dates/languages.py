"""Putting into English the months of a column or row that is in a less common language."""

import re
from itertools import pairwise

from densexplain.files.dates.months import Language, languages_with, words_in
from densexplain.files.dates.spellings import is_date, season_of, stamp_of, year_of
from densexplain.files.formats.sheet import FIRST_ROWS, TOP_ROWS, Cell, Sheet
from densexplain.files.layouts.headings import IDENTIFIERS, STANDARD_DATES
from densexplain.files.series.cell_values import is_number, is_text

# A year, or a shorter number that stands apart from the letters.
_DATED = re.compile(r"(?<!\d)[12]\d{3}(?!\d)|[-/. ']\d\d$")
# Signs that no date has, a name that ends in a digit, as GDP4 does, and more words than a date has.
_NO_DATE = re.compile(r"[=%$@&+]|[A-Za-z]\d$|(?:[^\W\d]{2,}\W+(?:\d+\W+)*){5}")
_LONGEST_DATE = 40
# Twelve months, seven weekdays, and a few words such as "of" and "total".
_MOST_WORDS = 26


def with_english_months(sheet: Sheet) -> Sheet:
    """Every language is looked at only for a line of cells that looks like months and is not understood."""
    top = [row[:FIRST_ROWS] for row in sheet.top(0, FIRST_ROWS)]
    if any(cell in STANDARD_DATES for row in top[:5] for cell in row):
        return sheet
    columns = [list(column) for column in zip(*top, strict=True)]
    by_year = any(_are_years(column) for column in columns[:20])
    data = [row for row in top if any(map(is_number, row))]
    for place, column in enumerate(columns[:20]):
        keyed, cells = any(cell in IDENTIFIERS for cell in column[:5]), [row[place] for row in data]
        if _may_be_months(cells, 3 if by_year and not keyed else None) and (
            english := _in_english(sheet, sheet.rows.column(place))
        ):
            sheet = sheet.with_columns({place: english})
    for place, cells in enumerate(top[: TOP_ROWS // 4]):
        below_years = place > 0 and _are_years(top[place - 1])
        if _may_be_months(cells, 3 if below_years else 12 if by_year else None, headed=True) and (
            english := _in_english(sheet, sheet.rows[place])
        ):
            rows = [english if at == place else row for at, row in enumerate(sheet.rows)]
            sheet = sheet.with_rows(rows)
    return sheet


def _are_years(cells: list[Cell]) -> bool:
    figures = [cell for cell in cells[:TOP_ROWS] if isinstance(cell, float) or str(cell)[:1].isdigit()]
    return bool(figures) and year_of(figures[-1]) is not None and all(map(year_of, figures[1:-1]))


def _is_understood(text: str) -> bool:
    return is_date(text) or season_of(text, coded=True) is not None


def _may_be_months(cells: list[Cell], fewest_bare: int | None, *, headed: bool = False) -> bool:
    """`fewest_bare` is how many names without a year it takes; None where the sheet gives them no year."""
    filled = [cell for cell in cells if cell != ""]
    if not any(map(is_text, filled[len(filled) // 2 :][:3])):
        return False
    texts = [
        cell for cell in filled if isinstance(cell, str) and len(cell) <= _LONGEST_DATE and words_in(cell)
    ]
    texts = [text for text in texts if not _NO_DATE.search(text)]
    distinct = set(texts)
    if len(texts) <= len(filled) / 2:
        return False
    dated = {text for text in distinct if _DATED.search(text)}
    candidates = dated if len(dated) > len(distinct) / 2 else distinct
    # A row may start with a label, such as "Year".
    if len(candidates) < 2 or all(map(_is_understood, candidates - {filled[0]} if headed else candidates)):
        return False
    words = {word for text in candidates for word in words_in(text) if len(word) > 2 or not word.isascii()}
    if candidates <= dated:
        # One word serves for all months where they are numbered, as in Vietnamese.
        numbered = all(len(re.findall(r"\d+", text)) > 1 for text in candidates)
        return (1 if numbered else 2) <= len(words) <= _MOST_WORDS
    return fewest_bare is not None and bool(words) and fewest_bare <= len(candidates) <= 18


def _in_english(sheet: Sheet, cells: list[Cell]) -> list[Cell] | None:
    """The line in the language that reads the most of it, if that is most of its texts."""
    texts = list(
        dict.fromkeys(c for c in cells if isinstance(c, str) and len(c) <= _LONGEST_DATE and is_text(c))
    )
    sample = texts[:FIRST_ROWS]
    readings = {
        language: _reading(language, sample)
        for language in languages_with(word for text in sample for word in words_in(text))
    }
    most = max(map(len, readings.values()), default=0)
    best = {tuple(reading.items()): one for one, reading in readings.items() if len(reading) == most}
    if most < max(2, len(sample) / 2) or all(_is_understood(text) for pairs in best for text, _ in pairs):
        return None
    steps = {reading: _steps_of_a_month(dict(reading)) for reading in best}
    first, *rivals = (reading for reading in best if steps[reading] == max(steps.values()))
    for rival in rivals:
        if differing := [text for text, english in first if dict(rival).get(text, english) != english]:
            text = differing[0]
            raise sheet.error(
                f"{text!r} is {dict(first)[text]} in one language and {dict(rival)[text]} in another. Write "
                "the months as numbers."
            )
    english: dict[Cell, Cell] = dict(_reading(best[first], texts).items())
    return [english.get(cell, cell) for cell in cells]


def _reading(language: Language, texts: list[str]) -> dict[str, str]:
    pairs = ((text, language.in_english(text)) for text in texts)
    return {text: english for text, english in pairs if english and _is_understood(english)}


def _steps_of_a_month(reading: dict[str, str]) -> int:
    """How often a text is followed by the next month or the one before."""
    stamps = [stamp_of(english) or stamp_of(f"{english} 2000") for english in reading.values()]
    months = [12 * stamp.year + stamp.part for stamp in stamps if stamp]
    return sum(abs(later - earlier) == 1 for earlier, later in pairwise(months))

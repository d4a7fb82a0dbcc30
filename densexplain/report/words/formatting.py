"""Numbers and lists as a reader wants them, whatever the scale of the series."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from densexplain.common.labels import periods_ahead

MISSING = "n/a"
_MOST_PLAIN_DECIMALS = 5
_MOST_PLAIN_DIGITS = 12


@dataclass(frozen=True)
class Scale:
    """Writes numbers that belong together to one precision. `decimals` < 0 rounds to tens, hundreds..."""

    decimals: int
    factor: float = 1.0
    suffix: str = ""

    @classmethod
    def of(cls, values: Iterable[float], *, digits: int = 3) -> "Scale":
        """The scale that shows `digits` significant digits of the largest value."""
        largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
        return cls(digits - 1 - math.floor(math.log10(largest or 1.0)))

    def is_zero(self, value: float) -> bool:
        return self._rounded(value) == 0

    def plain(self, value: float) -> str:
        return self._write(value, "") + (self.suffix if math.isfinite(value) else "")

    def signed(self, value: float) -> str:
        """A difference. That of two percentages is in points, so it has no suffix."""
        return self._write(value, "+")

    def _rounded(self, value: float) -> float:
        return round(float(value) * self.factor, self.decimals) + 0.0  # adding zero turns -0 into 0

    def _write(self, value: float, sign: str) -> str:
        if math.isnan(value):
            return MISSING
        if math.isinf(value):
            return "∞" if value > 0 else "−∞"
        rounded = self._rounded(value)
        if self.decimals <= _MOST_PLAIN_DECIMALS and abs(rounded) < 10**_MOST_PLAIN_DIGITS:
            text = f"{rounded:{sign if rounded else ''},.{max(self.decimals, 0)}f}"
        elif rounded:
            text = f"{rounded:{sign}.{max(math.floor(math.log10(abs(rounded))) + self.decimals, 0)}e}"
        else:
            text = "0"
        return text.replace("-", "−")


class _Chances(Scale):
    def plain(self, value: float) -> str:
        """Never rounded to a certainty."""
        return "<0.1%" if value < 0.0005 else ">99.9%" if value >= 0.9995 else super().plain(value)


PERCENT = Scale(1, factor=100, suffix="%")
CHANCES = _Chances(1, factor=100, suffix="%")


def share(part: int, whole: int) -> str:
    """In per cent, with a decimal if it would else be rounded to all or none."""
    decimals = 0
    while 0 < part < whole and round(100 * part / whole, decimals) in (0, 100):
        decimals += 1
    return f"{part / whole:.{decimals}%}"


def chance(probability: float) -> str:
    """A probability for a sentence, never rounded to a certainty."""
    if probability < 0.005:
        return "less than 1%"
    return "more than 99%" if probability >= 0.995 else f"{probability:.0%}"


def exact(value: float) -> str:
    """A number that the user chose, as they would write it."""
    return f"{value:,.12g}".replace("-", "−")


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else Scale(3).plain(value)


def with_unit(number: str, unit: str | None) -> str:
    if not unit:
        return number
    return number + ("" if unit.startswith("%") else " ") + unit


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_words(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def periods(count: int, origin: object) -> str:
    """Such as "3 quarters"."""
    return ahead(count, origin).removesuffix(" ahead")


def ahead(horizon: int, origin: object) -> str:
    """Such as "4 quarters ahead", for an origin that is a quarter."""
    return periods_ahead(horizon, getattr(origin, "freqstr", ""))

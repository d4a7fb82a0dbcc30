"""The rows of codes in FRED-MD and FRED-QD (McCracken and Ng, 2016 and 2020)."""

from collections.abc import Mapping, Sequence
from typing import Any

from densexplain.files.series.cell_values import value_of
from densexplain.files.series.found import Series

_TRANSFORMS: dict[float, str] = dict(
    enumerate(["level", "diff", "diff2", "log", "log-diff", "log-diff2", "ratio-diff"], 1)
)


def _code(series: Series, row: int) -> float:
    cell = series.sheet.rows[row][series.column]
    return value_of(cell, "," if "," in str(cell) else ".")


def fred_attrs(series: Sequence[Series], code_rows: Mapping[str, int]) -> dict[str, Any]:
    """Each column's transformation by name, and the columns flagged for factor extraction."""
    attrs: dict[str, Any] = {}
    if (row := code_rows.get("transform", code_rows.get("tcode"))) is not None:
        for one in series:
            if _code(one, row) not in _TRANSFORMS:
                fault = "the transformation code is not one of 1 to 7. Correct it"
                raise one.error(fault + one.sheet.skipping([row]) + ".", row)
        attrs["fred_transform"] = {one.name: _TRANSFORMS[_code(one, row)] for one in series}
    if "factors" in code_rows:
        attrs["fred_factors"] = [one.name for one in series if _code(one, code_rows["factors"]) == 1]
    return attrs

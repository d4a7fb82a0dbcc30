"""The rows of codes in FRED-MD and FRED-QD (McCracken and Ng, 2016 and 2020)."""

from collections.abc import Mapping
from typing import Any

from densexplain.common.messages import setting
from densexplain.files.cell_values import value_of
from densexplain.files.sheet import Cell, Sheet

_TRANSFORMS: dict[float, str] = dict(
    enumerate(["level", "diff", "diff2", "log", "log-diff", "log-diff2", "ratio-diff"], 1)
)


def _code(cell: Cell) -> float:
    return value_of(cell, "," if "," in str(cell) else ".")


def fred_attrs(sheet: Sheet, code_rows: Mapping[str, int], columns: Mapping[str, int]) -> dict[str, Any]:
    """Each column's transformation by name, and the columns flagged for factor extraction."""

    def codes(row: int) -> dict[str, float]:
        return {name: _code(sheet.rows[row][column]) for name, column in columns.items()}

    attrs: dict[str, Any] = {}
    if (row := code_rows.get("transform", code_rows.get("tcode"))) is not None:
        for name, code in codes(row).items():
            if code not in _TRANSFORMS:
                raise sheet.error(
                    "the transformation code is not one of 1 to 7. Correct it, or leave the row out with "
                    + setting("skip_rows", sheet.numbers[row])
                    + ".",
                    row,
                    name,
                )
        attrs["fred_transform"] = {name: _TRANSFORMS[code] for name, code in codes(row).items()}
    if "factors" in code_rows:
        attrs["fred_factors"] = [name for name, flag in codes(code_rows["factors"]).items() if flag == 1]
    return attrs

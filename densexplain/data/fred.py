"""The rows of codes in FRED-MD and FRED-QD (McCracken and Ng, 2016 and 2020)."""

from collections.abc import Mapping
from typing import Any

from densexplain.data.sheet import Sheet, text_of

_TRANSFORMS = {
    "1": "level",
    "2": "diff",
    "3": "diff2",
    "4": "log",
    "5": "log-diff",
    "6": "log-diff2",
    "7": "ratio-diff",
}


def fred_attrs(sheet: Sheet, code_rows: Mapping[str, int], columns: Mapping[str, int]) -> dict[str, Any]:
    """Each column's transformation by name, and the columns flagged for factor extraction."""

    def codes(row: int) -> dict[str, str]:
        return {
            name: text_of(sheet.rows[row][column]).split(".")[0].split(",")[0]
            for name, column in columns.items()
        }

    attrs: dict[str, Any] = {}
    if (row := code_rows.get("transform", code_rows.get("tcode"))) is not None:
        for name, code in codes(row).items():
            if code not in _TRANSFORMS:
                raise sheet.error(
                    f"{code!r} is not a transformation code from 1 to 7. Correct it, or leave the row out "
                    f"with skip_rows={sheet.numbers[row]}.",
                    row,
                    name,
                )
        attrs["fred_transform"] = {name: _TRANSFORMS[code] for name, code in codes(row).items()}
    if "factors" in code_rows:
        attrs["fred_factors"] = [name for name, flag in codes(code_rows["factors"]).items() if flag == "1"]
    return attrs

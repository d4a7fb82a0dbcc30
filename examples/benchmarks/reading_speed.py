"""CPU time of `read_table` on 30,000 days of 20 plain numbers, against `pandas.read_csv` in the same run.

pandas is called with no options, so it leaves the dates as text and may round a number's last digit.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain.files.dates import spellings as date_spellings

ROWS, COLUMNS, REPEATS = 30_000, 20, 7
FILES = {
    "all digits": {},
    "4 decimals": {"float_format": "%.4f"},
    "4 decimals, dates as 31.01.2024": {"float_format": "%.4f", "date_format": "%d.%m.%Y"},
}


def seconds(read: Callable[[Path], pd.DataFrame], path: Path) -> float:
    date_spellings._match.cache_clear()  # a user reads a file once
    start = time.process_time()
    read(path)
    return time.process_time() - start


def main() -> None:
    values = np.random.default_rng(0).normal(100, 30, (ROWS, COLUMNS))
    days = pd.date_range("1940", periods=ROWS, name="date")
    table = pd.DataFrame(values, days, [f"x{column}" for column in range(COLUMNS)])
    print("| File | `read_table` | `pandas.read_csv` | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "numbers.csv")
        for name, options in FILES.items():
            table.to_csv(path, **options)
            exact = pd.read_csv(path, index_col=0, float_precision="round_trip")
            np.testing.assert_array_equal(dx.read_table(path), exact)
            times = [[seconds(read, path) for read in (dx.read_table, pd.read_csv)] for _ in range(REPEATS)]
            ours, theirs = np.median(times, axis=0)
            print(f"| {name} | {ours:.3f} s | {theirs:.3f} s | {ours / theirs:.1f} |")


if __name__ == "__main__":
    main()

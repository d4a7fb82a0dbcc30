import numpy as np
import pandas as pd
import pytest

import densexplain as dx

X = pd.DataFrame(
    {"a": [1.0, 2, 3], "b": [True, False, True]}, index=pd.period_range("2020Q1", periods=3, freq="Q")
)
Y = pd.Series([4.0, 5, 6], index=X.index, name="inflation")


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (X.assign(a=[1, np.nan, 3]), Y, "X has NaN in row 2020Q2, column 'a'"),
        (X, Y.replace(6, np.inf), "y has infinity in row 2020Q3, column 'inflation'"),
        (X.assign(b="text"), Y, "Column 'b' of X holds"),
        (X, Y[:2], "3 rows and y has 2"),
        (X, Y[::-1], "different indexes"),
        (X, np.ones((3, 2)), "one value per row"),
    ],
)
def test_bad_training_data_is_named(X, y, message):
    with pytest.raises(ValueError, match=message):
        dx.toolkit.training_data(X, y)


def test_predictors_are_matched_by_name_and_arrays_by_position():
    columns = dx.toolkit.training_data(X, Y).columns
    for rows in (X[["b", "a"]].assign(extra="ignored"), X.to_numpy(dtype=float)):
        np.testing.assert_array_equal(dx.toolkit.predictor_matrix(rows, columns), [[1, 1], [2, 0], [3, 1]])
    with pytest.raises(ValueError, match="missing columns that the fitted model has: 'b'"):
        dx.toolkit.predictor_matrix(X[["a"]], columns)

"""Other forms of a table give what the plain one does."""

import decimal

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import densexplain as dx
from densexplain.common.frames import as_table, paired

VALUES = np.random.default_rng(0).normal(size=(40, 2)).round(3)
DATES = pd.DatetimeIndex(pd.date_range("2000", periods=40, freq="MS").to_numpy(), name="date")
PLAIN = pd.DataFrame(VALUES, DATES, ["y", "x"]).assign(count=np.arange(40), flag=np.arange(40) % 3 == 0)
PLAIN.iloc[0, 1] = np.nan


def polars(table):
    return pytest.importorskip("polars").from_pandas(table.reset_index())


def arrow(table):
    return pytest.importorskip("pyarrow").Table.from_pandas(table.reset_index())


FORMS = {
    "dates": lambda table: table.set_axis(table.index.date),
    "nullable": lambda table: table.convert_dtypes(),
    "decimal": lambda table: table.assign(y=table["y"].astype(str).map(decimal.Decimal)),
    "sparse": lambda table: table.astype({"x": "Sparse[float]"}),
    "arrow columns": lambda table: arrow(table).to_pandas(types_mapper=pd.ArrowDtype).set_index("date"),
    "arrow": arrow,
    "polars": polars,
    "lazy": lambda table: polars(table).lazy(),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_designs_joins_and_transforms(form):
    given = form(PLAIN)
    for call in (
        lambda table: dx.lagged_design(table, target="y").X,
        lambda table: dx.join_tables(table),
        lambda table: dx.transform(table, {"x": "diff"}).rename_axis(None),
    ):
        pd.testing.assert_frame_equal(call(given), call(PLAIN))


def test_a_backtest_and_its_outcomes():
    options = {"target": "y", "models": "ar", "start": "2003-02"}
    given = dx.backtest(FORMS["nullable"](PLAIN), outcomes=polars(PLAIN[["y"]]), **options)
    assert given.equals(dx.backtest(PLAIN, **options))


def test_training_data_from_other_libraries():
    table = polars(PLAIN[1:])
    data = dx.toolkit.training_data(table.select("x"), table["y"])
    sparse = dx.toolkit.training_data(scipy.sparse.csr_array(VALUES[1:, 1:]), VALUES[1:, 0])
    for each in (data, sparse):
        np.testing.assert_array_equal(np.c_[each.y, each.X], VALUES[1:])
    dated = dx.toolkit.training_data(FORMS["dates"](PLAIN[1:]), PLAIN["y"][1:])
    assert dated.index.equals(DATES[1:])


def test_text_and_categories_survive():
    table = pd.DataFrame({"text": ["a", None], "kind": pd.Categorical(["u", "v"])})
    for given in (table.convert_dtypes(), polars(table), arrow(table).to_pandas(types_mapper=pd.ArrowDtype)):
        result = as_table(given, "X")
        assert result["text"].isna().tolist() == [False, True]
        assert result["kind"].cat.categories.tolist() == ["u", "v"]


def test_the_users_table_is_left_as_it_was():
    given = PLAIN.convert_dtypes()
    as_table(given, "X")
    pd.testing.assert_frame_equal(given, PLAIN.convert_dtypes())


def test_labelled_values_are_paired_by_label_or_refused():
    assert paired(PLAIN["y"][::-1], DATES[:3], "y", "X").tolist() == VALUES[:3, 0].tolist()
    with pytest.raises(ValueError, match="y has no row 2000-01-01"):
        paired(PLAIN["y"][1:], DATES, "y", "X")

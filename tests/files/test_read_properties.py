import warnings

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import densexplain as dx
from densexplain.toolkit import DataWarning

SPELLINGS = {
    "Y": ["%Y", "%Y-%m-%d", "%d.%m.%Y"],
    "Q": ["%YQ%q", "Q%q %Y", "%Y:%q", "%Y-%m-%d", "01/%m/%Y", "%m/01/%Y", "%d.%m.%Y"],
    "M": ["%YM%m", "%Y-%m", "%Y%m", "%b %Y", "%Y%m%d", "01/%m/%Y", "%m/01/%Y", "%m/%d/%Y"],
}
# Whole numbers that pass for years or serial dates, and three decimals that pass for thousands.
VALUES = st.one_of(
    st.just(np.nan),
    st.integers(2019, 2023),
    st.integers(-50_000, 50_000),
    st.integers(-(10**7), 10**7).map(lambda thousandths: thousandths / 1000),
)


@st.composite
def saved_tables(draw):
    freq, rows, width = draw(st.sampled_from("YQM")), draw(st.integers(2, 14)), draw(st.integers(1, 3))
    periods = pd.period_range(
        f"{draw(st.integers(1950, 2020))}-{draw(st.integers(1, 12))}", periods=rows, freq=freq
    )
    values = draw(st.lists(VALUES, min_size=rows * width, max_size=rows * width))
    table = pd.DataFrame(np.reshape(values, (rows, width)), periods, list("abc")[:width], dtype=float)
    separator, decimal = draw(st.sampled_from([",.", ";,", ";.", "\t.", "\t,"]))
    labelled = table.set_axis(periods.strftime(draw(st.sampled_from(SPELLINGS[freq]))))
    text = labelled[:: draw(st.sampled_from([1, -1]))].to_csv(
        sep=separator,
        decimal=decimal,
        float_format=draw(st.sampled_from(["%.3f", "%.10g"])),
        na_rep=draw(st.sampled_from(["", ".", ":", "#N/A"])),
        index_label=draw(st.sampled_from(["", "Date", "when"])),
    )
    title = draw(st.sampled_from(["", "Table 1, revised 2024\n\n"]))
    return table, title + text + draw(st.sampled_from(["", "\nSource: our own figures\n"]))


@settings(max_examples=100)
@given(saved_tables())
def test_a_file_is_read_rightly_or_refused_but_never_misread(tmp_path_factory, saved):
    table, text = saved
    path = tmp_path_factory.getbasetemp() / "saved.csv"
    path.write_text(text)
    refusal = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        try:
            result = dx.read_table(path)
        except ValueError as error:
            refusal = str(error)
    if refusal is None:
        pd.testing.assert_frame_equal(result, table, check_names=False)
    else:
        assert refusal.startswith("saved.csv")

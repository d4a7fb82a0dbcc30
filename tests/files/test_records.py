"""Tables that hold no time series."""

import pandas as pd
import pytest

from densexplain.files.formats.opening import is_workbook
from densexplain.files.records import read_records

GROUPS = pd.DataFrame({"series": ["oil", "cpi"], "group": ["Energy, crude", ""], "code": ["1", "02"]})


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("width", [2, 3])
def test_cells_stay_text_under_their_header(tmp_path, separator, width):
    groups = GROUPS.iloc[:, :width]
    (path := tmp_path / "groups.csv").write_text("Groups\n\n" + groups.to_csv(sep=separator, index=False))
    assert read_records(path).to_dict("list") == groups.to_dict("list")
    assert not is_workbook(path)


def test_a_workbook_of_several_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "groups.xlsx") as writer:
        GROUPS.to_excel(writer, sheet_name="All", index=False)
        GROUPS[:1].to_excel(writer, sheet_name="Few", index=False)
    assert is_workbook(path)
    with pytest.raises(ValueError, match="sheets 'All', 'Few'"):
        read_records(path)


def test_groups_that_are_spelt_in_two_ways(tmp_path):
    text = "series,group\na,Caf\u00e9\nb,Cafe\u0301\nc,1.0\nd,1\ne,CAF\u00c9"
    (path := tmp_path / "groups.csv").write_text(text, encoding="utf-8")
    with pytest.warns(UserWarning, match="'Café' and 'CAFÉ' in 'group'"):
        assert read_records(path)["group"].tolist() == ["Café", "Café", "1", "1", "CAFÉ"]


def test_the_appendix_of_fred_qd(raw_data):
    path = raw_data / "fred_qd_appendix.csv"
    expected = pd.read_csv(path, encoding="latin-1", dtype=str)
    table = read_records(path)
    assert table["FRED"].tolist() == expected["FRED"].str.strip().tolist()
    assert list(table) == list(expected)

import pickle
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.datasets import publishers
from densexplain.datasets.activity import activity_factor
from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")


def write_fred_qd(path, *, quarters=40, change_after=None):
    values = np.random.default_rng(0).uniform(1, 2, (quarters, 5))
    if change_after is not None:
        values[change_after:] *= 3
    dates = pd.period_range("1999Q1", periods=quarters, freq="Q").strftime("%m/1/%Y")
    head = "sasdate,CPIAUCSL,FEDFUNDS,A,B,TOTAL\nfactors,0,0,1,1,0\ntransform,6,2,5,1,5\n"
    path.write_text(head + pd.DataFrame(values, dates).to_csv(header=False, lineterminator="\n"))


@pytest.fixture
def folder(tmp_path):
    """Made-up figures for 2000 to 2008, in the publishers' layouts and under their download names."""
    months = pd.period_range("1999-01", "2008-12", freq="M")
    levels = pd.DataFrame(np.random.default_rng(1).uniform(1, 2, (len(months), 3)), months.to_timestamp())
    write_fred_qd(tmp_path / "2009-02-QD.csv")
    levels[12:].set_axis(["gz_spread", "ebp", "est_prob"], axis=1).to_csv(tmp_path / "ebp_csv.csv")
    levels[0].rename("world").to_excel(tmp_path / "OECD_plus6_industrial_production.xlsx")
    indices = levels.set_axis(["Energy", "Food **", "Metals  & Minerals"], axis=1).set_axis(
        months.strftime("%YM%m")
    )
    indices.to_excel(tmp_path / "CMO-Historical-Data-Monthly.xlsx", sheet_name="Monthly Indices")
    shocks = pd.DataFrame({"year": months.year, "month": months.month, "MP_median": 0.25})
    shocks[61:-1].to_csv(tmp_path / "shocks_fed_jk_m.csv", index=False)
    return tmp_path


def test_the_factor_is_scikit_learns_first_pls_component():
    from sklearn.cross_decomposition import PLSRegression

    rng = np.random.default_rng(0)
    panel = rng.normal(size=(60, 1)) + rng.normal(size=(60, 8)) * np.arange(1, 9)
    inflation = np.roll(panel[:, 0], 1) + rng.normal(size=60)
    standardised = (panel - panel.mean(axis=0)) / panel.std(axis=0)
    scores = PLSRegression(1, scale=False).fit(standardised[:-1], inflation[1:]).transform(standardised)[:, 0]
    unusable = np.c_[np.ones(60), np.r_[np.nan, rng.normal(size=59)]]
    factor = activity_factor(np.c_[panel, unusable], inflation)
    assert abs(np.corrcoef(factor, scores)[0, 1]) == pytest.approx(1, abs=1e-12)
    assert np.corrcoef(factor[:-1], inflation[1:])[0, 1] > 0
    np.testing.assert_allclose(activity_factor(-panel, inflation), factor, atol=1e-12)


def test_nothing_after_the_origin_is_used_and_a_new_download_is_noticed(folder):
    at_origin, whole = (partial(dx.datasets.inflation_at_risk, folder, origin=o) for o in ("2006Q2", None))
    before, whole_before = at_origin(), whole()
    assert before.index.equals(pd.period_range("2000Q1", "2006Q2", freq="Q"))
    write_fred_qd(folder / "2009-02-QD.csv", change_after=30)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(at_origin))(), before)
    assert not np.allclose(whole()["us_activity"][:5], whole_before["us_activity"][:5])


def test_files_are_read_once_and_results_share_nothing(folder, monkeypatch):
    first = dx.datasets.inflation_at_risk(folder)
    expected = first.copy()
    first.iloc[:] = 0.0
    monkeypatch.setattr(publishers, "read_table", None)
    pd.testing.assert_frame_equal(dx.datasets.inflation_at_risk(folder), expected)


def test_the_edition_that_runs_furthest_is_used_unless_one_is_named(folder):
    write_fred_qd(folder / "current.csv", quarters=36)
    assert dx.datasets.inflation_at_risk(folder).attrs["files"]["fred_qd"] == "2009-02-QD.csv"
    assert str(dx.datasets.inflation_at_risk(folder, files={"fred_qd": "current.csv"}).index[-1]) == "2007Q4"
    write_fred_qd(folder / "current.csv", change_after=3)
    with pytest.raises(ValueError, match="both hold FRED-QD up to 2008Q4, and they differ"):
        dx.datasets.inflation_at_risk(folder)


def test_shocks_are_summed_zero_before_they_begin_and_end_with_a_whole_quarter(folder):
    with pytest.warns(DataWarning, match="begin in 2004Q1 and are set to zero before"):
        table = dx.datasets.inflation_at_risk(folder, policy="shocks")
    assert "fed_funds_rate" not in table
    assert table["policy_shock"].tolist() == [0] * 16 + [0.5] + [0.75] * 18


def test_own_shocks_dated_by_announcement(folder):
    shocks = pd.Series(
        [1.0, 2, 4, 8], pd.to_datetime(["2000-02-02", "2000-03-21", "2000-08-22", "2008-12-16"])
    )
    table = dx.datasets.inflation_at_risk(folder, policy=shocks)
    assert table["policy_shock"].tolist() == [3, 0, 4] + [0] * 32 + [8]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origin": "2009Q1"}, "ends in 2008Q4"),
        ({"origin": "2001Q1"}, "earliest is origin='2004Q4'"),
        ({"origin": 2006}, "not a quarter"),
        ({"origin": "soon"}, "not a quarter"),
        ({"policy": "shadow"}, "policy='shadow'"),
        ({"files": {"fred": "x.csv"}}, "Did you mean 'fred_qd'"),
        ({"files": {"fred_qd": "ebp_csv.csv"}}, "not a whole FRED-QD file"),
    ],
)
def test_bad_options_are_named(folder, options, message):
    with pytest.raises(ValueError, match=message):
        dx.datasets.inflation_at_risk(folder, **options)


def test_a_missing_file_says_where_to_download_it(folder):
    (folder / "ebp_csv.csv").unlink()
    with pytest.raises(FileNotFoundError, match=r"excess bond premium.*federalreserve\.gov"):
        dx.datasets.inflation_at_risk(folder)


def test_the_real_table_against_plain_pandas(raw_data):
    def quarterly(table):
        return table.set_axis(pd.to_datetime(table.index)).resample("QS").mean()

    fred = quarterly(pd.read_csv(raw_data / "fred_qd_2026-02.csv", index_col=0, skiprows=[1, 2]))
    premium = quarterly(pd.read_csv(raw_data / "ebp_csv.csv", index_col=0))
    world = quarterly(pd.read_excel(raw_data / "bh_world_ip.xlsx", index_col=0, usecols="A:B"))
    pink = pd.read_excel(
        raw_data / "pink_sheet_2026-06.xlsx",
        "Monthly Indices",
        header=None,
        skiprows=9,
        usecols="A,C,G,O",
        index_col=0,
    )
    pink = quarterly(pink.rename(index=lambda label: label.replace("M", "-")))
    columns = [400 * np.log(fred["CPIAUCSL"]).diff(), premium["ebp"], fred["FEDFUNDS"]]
    expected = pd.concat([*columns, 100 * np.log(world).diff(), 100 * np.log(pink).diff()], axis=1, sort=True)
    table = dx.datasets.inflation_at_risk(raw_data)
    assert table.index.equals(pd.period_range("1973Q1", "2024Q4", freq="Q"))
    np.testing.assert_allclose(table.drop(columns="us_activity"), expected["1973":"2024"], atol=1e-10)


def test_the_real_factor_keeps_its_sign_over_the_papers_origins(raw_data):
    origins = pd.period_range("1996Q4", "2022Q3", freq="Q")
    factors = [dx.datasets.inflation_at_risk(raw_data, origin=origin)["us_activity"] for origin in origins]
    assert min(earlier.corr(later) for earlier, later in pairwise(factors)) > 0.9
    assert factors[-1].idxmin() == pd.Period("2020Q2")

import pytest
import xarray as xr

import densexplain as dx
from densexplain.cli import main


def test_the_scheduler_flag_refits_and_explains_on_the_cluster(client, tasks_done, tmp_path, undrawn):
    dx.datasets.us_inflation().iloc[-60:, :3].to_csv(tmp_path / "data.csv")

    def monitor(folder, *flags):
        arguments = ["monitor", str(tmp_path / "data.csv"), "--target", "inflation", "--model", "ar"]
        with pytest.raises(SystemExit) as stop:
            main([*arguments, "--start", "2024Q1", "--out", str(tmp_path / folder), *flags])
        assert not stop.value.code
        return dx.load(tmp_path / folder / "results" / "monitor-h1.nc")

    remote = monitor("remote", "--scheduler", client.scheduler.address)
    assert min(tasks_done().values()) > 0
    xr.testing.assert_equal(remote, monitor("local"))

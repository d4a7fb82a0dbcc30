import runpy
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "examples" / "spread_only.py"


def test_roughness_leaves_the_mean_alone_and_feeds_both_tails(tmp_path):
    main = runpy.run_path(str(SCRIPT))["main"]
    (without, with_roughness), risks = main(["--quick", "--figure", str(tmp_path / "figure.png")])
    assert with_roughness - without < 1e-4 < without
    mean, drop, climb = risks["contribution"].sel(driver="roughness").to_numpy()[0]
    assert mean == pytest.approx(0, abs=1e-12)
    assert min(drop, climb) > 0.05
    assert (tmp_path / "figure.png").stat().st_size > 10_000

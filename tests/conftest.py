import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
# Chosen by --hypothesis-profile thorough. It draws new examples in every run, and prints how to repeat one.
settings.register_profile(
    "thorough", settings.get_profile("seeded"), derandomize=False, max_examples=500, print_blob=True
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]

# The tests import many large libraries, whose objects Python would search for garbage again and again.
gc.set_threshold(50_000, 20, 20)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def raw_data():
    """The folder of the publishers' files, which cannot be redistributed."""
    folder = Path(os.environ.get("DENSEXPLAIN_RAW_DATA", ROOT.parent / "shared" / "data" / "raw"))
    if not folder.is_dir():
        reason = "needs the publishers' data files; set DENSEXPLAIN_RAW_DATA to their folder"
        if os.environ.get("DENSEXPLAIN_REQUIRE_RAW_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def shared_data(raw_data):
    """The folder that holds `raw`, `publishers` and `countries`."""
    return raw_data.parent


@pytest.fixture(scope="module")
def sampling_small_games():
    """Sampling is asked for and done, also where enumerating would be cheaper."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("densexplain.explain.solvers.plan.Plan.enumerating", lambda *_: None)
        yield


@pytest.fixture
def undrawn(monkeypatch):
    """Pages are written without their figures, which take most of the time."""
    from densexplain.report.writers import figures

    blank = figures.matplotlib.figure.Figure(figsize=(0.1, 0.1))
    monkeypatch.setattr(figures, "_drawn", lambda figure: blank)

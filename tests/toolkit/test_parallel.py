import threading
import warnings

import joblib
import pytest

from densexplain.common.messages import Message, Setting, setting
from densexplain.toolkit import DataWarning, run_tasks
from densexplain.toolkit.alerts import recorded_warnings


@pytest.mark.parametrize("backend", ["sequential", "threading", "multiprocessing"])
def test_each_backend_returns_results_and_whole_warnings(backend):
    message = "Pass " + setting("freq", "Q") + "."
    with joblib.parallel_config(backend=backend, n_jobs=2):
        assert list(run_tasks(lambda number: -number, range(0, -40, -1))) == list(range(40))
        with pytest.warns(DataWarning) as caught:
            list(run_tasks(warnings.warn, [DataWarning(message)] * 3))
    assert [Message.of(each.message).settings for each in caught] == [[Setting("freq", "Q")]]


def test_overlapping_threads_keep_their_own_warnings_and_restore_the_filters():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def first():
        with recorded_warnings() as raised:
            first_in.set()
            second_in.wait(10)
            warnings.warn("first", stacklevel=1)
        first_out.set()
        return raised

    def second():
        first_in.wait(10)
        with recorded_warnings() as raised:
            second_in.set()
            first_out.wait(10)
            warnings.warn("second", stacklevel=1)
        return raised

    before = list(warnings.filters), warnings.showwarning
    results = joblib.Parallel(2, backend="threading")(joblib.delayed(job)() for job in (first, second))
    assert results == [[(UserWarning, "first")], [(UserWarning, "second")]]
    assert (warnings.filters, warnings.showwarning) == before


def test_the_callers_filters_apply_to_warnings_from_threads():
    with joblib.parallel_config(backend="threading", n_jobs=2), warnings.catch_warnings(action="error"):
        with pytest.raises(UserWarning, match="task 0"):
            list(run_tasks(warnings.warn, [f"task {number}" for number in range(50)]))
        with pytest.raises(UserWarning, match="later"):
            warnings.warn("later", stacklevel=1)

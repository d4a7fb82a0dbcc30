import pickle
import warnings

import pytest

from densexplain.common.messages import Message, Setting, setting, settings_called


def as_flag(one):
    return f"--{one.name} {one.value}"


def test_only_settings_are_respelled_and_never_the_users_own_text():
    message = "Column 'freq=3' repeats. Pass " + setting("freq", "Q") + "."
    assert message == "Column 'freq=3' repeats. Pass freq='Q'."
    assert message.respelled(as_flag) == "Column 'freq=3' repeats. Pass --freq Q."


def test_settings_survive_a_worker_and_a_warning():
    error = pickle.loads(pickle.dumps(ValueError(setting("lags") + " is wrong.")))
    assert (str(error), Message.of(error).settings) == ("lags= is wrong.", [Setting("lags")])
    with pytest.warns(UserWarning, match="lags=2") as raised:
        warnings.warn(setting("lags", 2), stacklevel=1)
    assert Message.of(raised[0].message).settings == [Setting("lags", 2)]


def test_an_outer_call_renames_a_setting():
    with pytest.raises(ValueError, match="origin='1990' is early"), settings_called({"start": "origin"}):
        raise ValueError(setting("start", "1990") + " is early")

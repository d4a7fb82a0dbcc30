import inspect

import matplotlib.pyplot as plt
import pytest

import densexplain as dx
from tests.browser import browser  # noqa: F401


@pytest.fixture(scope="session")
def public_names():
    """Everything in an `__all__`, by the name under which users reach it."""

    def walk(module, prefix):
        for name in sorted(module.__all__):
            obj = getattr(module, name)
            if inspect.ismodule(obj):
                yield from walk(obj, f"{prefix}{name}.")
            else:
                yield prefix + name, obj

    return dict(walk(dx, "dx."))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")

"""Opening the pickles of release 547a7a0, which hold a library's object and the functions that read it.

Those functions only have to be found by name: the object is adapted afresh.
"""

from typing import Any

import densexplain as dx

forecast = refit = check_fitted = None


def forecaster_state(state: dict[str, Any]) -> dict[str, Any]:
    if "forecast" not in state:
        return state
    adapted = dx.as_forecaster(state["estimator"])
    return vars(adapted) | {"columns": state["columns"], "horizon": state["horizon"]}


def model_state(state: dict[str, Any]) -> dict[str, Any]:
    return vars(dx.as_model(state["template"])) if "forecast" in state else state

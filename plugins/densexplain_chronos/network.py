"""The network, loaded once in each process, with a memory of the rows that it has forecast."""

import hashlib
import threading
from collections import OrderedDict
from functools import lru_cache
from importlib.util import find_spec
from typing import Any

import numpy as np

import densexplain as dx

PATCH = 16  # periods per token, for the estimate of the cost
_SERIES_PER_BATCH = 96  # attention across series grows with the square of this
_ROWS_WITHOUT_BAR = 100  # an explainer's batches are smaller, and it shows its own bar
_REMEMBERED_ROWS = 50_000  # about 80 MB


class Network:
    """Forecasts are cached by window. A pass gives several horizons at once, so later ones cost nothing."""

    def __init__(self, pipeline: Any) -> None:
        self.pipeline = pipeline
        self.levels = np.array(pipeline.quantiles, dtype=np.float64)
        self._memory: OrderedDict[bytes, np.ndarray] = OrderedDict()
        self._lock = threading.Lock()

    def quantiles(self, contexts: np.ndarray, steps: int) -> np.ndarray:
        """Those of the first series, (rows, levels), for `contexts` (rows, series, periods), oldest first."""
        patch = self.pipeline.model_output_patch_size
        length = -(-steps // patch) * patch
        shape = repr((contexts.shape[1:], length)).encode()
        keys = [hashlib.blake2b(shape + context.tobytes(), digest_size=16).digest() for context in contexts]
        with self._lock:
            new = list({key: row for row, key in enumerate(keys) if key not in self._memory}.values())
            per_batch = max(1, _SERIES_PER_BATCH // contexts.shape[1])
            shown = None if len(new) > _ROWS_WITHOUT_BAR else False
            with dx.toolkit.progress_bar(len(new), "Forecasting with Chronos-2", progress=shown) as advance:
                for start in range(0, len(new), per_batch):
                    rows = new[start : start + per_batch]
                    for row, forecast in zip(rows, self._run(contexts[rows], length), strict=True):
                        self._memory[keys[row]] = forecast
                    advance(len(rows))
            found = np.array([self._memory[key][:, steps - 1] for key in keys], dtype=np.float64)
            while len(self._memory) > _REMEMBERED_ROWS:
                self._memory.popitem(last=False)
        return found

    def _run(self, contexts: np.ndarray, length: int) -> list[np.ndarray]:
        import torch

        # Its data loader draws a seed from the user's generator.
        with torch.random.fork_rng(devices=[]):
            forecasts = self.pipeline.predict(
                contexts,
                prediction_length=length,
                batch_size=contexts.shape[0] * contexts.shape[1],
                cross_learning=False,  # or a row's forecast would depend on the other rows
            )
        return [forecast[0].numpy().copy() for forecast in forecasts]


@lru_cache(maxsize=2)
def load_network(weights: str, revision: str | None, device: str) -> Network:
    if not (find_spec("torch") and find_spec("chronos")):
        raise ImportError(
            'The model "chronos-2" needs PyTorch and chronos-forecasting. Install densexplain with its extra '
            '"chronos": in the checkout, pip install ".[chronos]".'
        )
    import torch
    from chronos import Chronos2Pipeline
    from transformers.utils.logging import set_tqdm_hook

    # Hide the progress bar for reading the weights, which would print into every log. A download's stays.
    hook = set_tqdm_hook(lambda bar, arguments, settings: bar(*arguments, **settings | {"disable": True}))
    try:
        with torch.random.fork_rng(devices=[]):
            pipeline = Chronos2Pipeline.from_pretrained(weights, revision=revision)
    except (AssertionError, AttributeError, OSError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise OSError(
            f"Chronos-2 could not be loaded from {weights!r}. Give weights= a model's name on Hugging Face, "
            "which takes a connection the first time, or a folder that holds its config.json and "
            f"model.safetensors. The cause: {cause}"
        ) from error
    finally:
        set_tqdm_hook(hook)
    pipeline.model.to(device).eval()
    return Network(pipeline)

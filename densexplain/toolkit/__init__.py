"""What most models need around their maths. Public, for plugin authors."""

from densexplain.common.moved_modules import keep_old_modules
from densexplain.toolkit.alerts import AccuracyWarning, ConvergenceWarning, DataWarning, PluginWarning
from densexplain.toolkit.atomic import atomic_path
from densexplain.toolkit.compiling import compiled, vector_exp
from densexplain.toolkit.convergence import LARGEST_R_HAT, effective_size, r_hat
from densexplain.toolkit.horseshoe import draw_horseshoe, update_horseshoe
from densexplain.toolkit.inputs import (
    TrainingData,
    predictor_matrix,
    predictor_table,
    resolve_seed,
    training_data,
)
from densexplain.toolkit.noise import normal_noise
from densexplain.toolkit.parallel import progress_bar, run_tasks
from densexplain.toolkit.row_times import RowTimes
from densexplain.toolkit.saved_labels import labels_from_json, labels_to_json
from densexplain.toolkit.scaling import centre_and_spread
from densexplain.toolkit.windows import Windows

__all__ = [
    "LARGEST_R_HAT",
    "AccuracyWarning",
    "ConvergenceWarning",
    "DataWarning",
    "PluginWarning",
    "RowTimes",
    "TrainingData",
    "Windows",
    "atomic_path",
    "centre_and_spread",
    "compiled",
    "draw_horseshoe",
    "effective_size",
    "keep_old_modules",
    "labels_from_json",
    "labels_to_json",
    "normal_noise",
    "predictor_matrix",
    "predictor_table",
    "progress_bar",
    "r_hat",
    "resolve_seed",
    "run_tasks",
    "training_data",
    "update_horseshoe",
    "vector_exp",
]

"""What most models need around their maths. Public, for plugin authors."""

from densexplain.toolkit.alerts import AccuracyWarning, ConvergenceWarning, DataWarning, PluginWarning
from densexplain.toolkit.atomic import atomic_path
from densexplain.toolkit.inputs import TrainingData, predictor_matrix, resolve_seed, training_data
from densexplain.toolkit.parallel import progress_bar, run_tasks

__all__ = [
    "AccuracyWarning",
    "ConvergenceWarning",
    "DataWarning",
    "PluginWarning",
    "TrainingData",
    "atomic_path",
    "predictor_matrix",
    "progress_bar",
    "resolve_seed",
    "run_tasks",
    "training_data",
]

"""Warning categories, so that users can filter each kind or turn it into an error."""


class AccuracyWarning(UserWarning):
    """A number is less accurate than promised. The message estimates the error."""


class ConvergenceWarning(UserWarning):
    """A fit did not converge, or failed. The message says what to change."""


class DataWarning(UserWarning):
    """Data were usable but incomplete, or had to be rearranged. The message says where."""


class PluginWarning(UserWarning):
    """A plugin failed to load or raised in a hook. The others are unaffected."""

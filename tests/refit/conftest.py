from tests.refitting import data, fits, least_squares, simulate  # noqa: F401

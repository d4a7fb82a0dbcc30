from tests.refitting import data, example, fits, least_squares, simulate  # noqa: F401

from tests.refitting import example  # noqa: F401

"""Pages that people read, and the files that go with them."""

from densexplain.report.write import write_report

__all__ = ["write_report"]

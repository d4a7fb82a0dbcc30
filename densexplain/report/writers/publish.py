"""Running a document's writers. A writer is a function that puts files for a document into a folder."""

from pathlib import Path

from densexplain.report.document import Document
from densexplain.report.writers.figures import write_figures
from densexplain.report.writers.html import write_html
from densexplain.report.writers.spreadsheets import write_tables
from densexplain.storage.saving import save
from densexplain.study.rounds.folder import replacing_output


def publish(document: Document, folder: Path, *, progress: bool | None = None) -> Path:
    """Write everything into `folder`, or nothing. Returns the path of the page."""
    with replacing_output(folder, document.page) as new:
        write_figures(document, new, progress=progress)  # first, as other writers read the files
        for write in (write_tables, _write_results, write_html, *document.writers):
            write(document, new)
        if document.archive is not None:
            document.archive(new)
    return folder / document.page


def _write_results(document: Document, folder: Path) -> None:
    (folder / "results").mkdir()
    for name, result in document.results.items():
        save(result, folder / "results" / f"{name}.nc")

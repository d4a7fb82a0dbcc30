"""A document as one HTML file, with its figures inside."""

import base64
from pathlib import Path

import jinja2

from densexplain.common.labels import VERSION
from densexplain.report.document import Document
from densexplain.report.writers.figures import figure_file, quoted_font


def write_html(document: Document, folder: Path) -> None:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("densexplain.report.writers"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    images = {
        figure.name: base64.b64encode(figure_file(folder, figure, "svg").read_bytes()).decode()
        for figure in document.figures
    }
    font = document.style.font
    page = templates.get_template("page.html").render(
        document=document, images=images, font=font and quoted_font(font), version=VERSION
    )
    (folder / document.page).write_text(page, encoding="utf-8")

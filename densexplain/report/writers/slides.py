"""A document as a short PowerPoint deck: a slide for each section, figure and table that has a finding."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.util import Pt

from densexplain.plot._canvas.text import LEADING, text_height, text_width, wrap
from densexplain.report.document import Document, Figure, Section, Table, Text
from densexplain.report.writers.figures import drawn_at, xml_safe
from densexplain.report.writers.template import BODIES, TITLES, Box, Template, open_template, placeholder
from densexplain.toolkit.alerts import recorded_warnings

_POINT = Pt(1)
_FIGURE_INCHES, _DOTS_PER_INCH = 4.4, 220  # drawn this high and then enlarged, so that its text can be read
_MOST_ROWS = 14
_MARGIN = 14.4  # points that a text box or a cell keeps free, on both sides together


def write_slides(document: Document, folder: Path, *, template: Path | None = None) -> None:
    deck = _Deck(document, open_template(template), is_plain=template is None)
    with document.style.applied():
        deck.add_opening()
        for section in document.sections:
            if section.finding:
                deck.add_text(section)
            for block in section.blocks:
                if isinstance(block, Figure) and block.finding:
                    deck.add_figure(block)
                elif isinstance(block, Table) and block.finding:
                    deck.add_table(block)
    properties = deck.presentation.core_properties
    properties.title, properties.author = xml_safe(document.title)[:255], ""
    properties.last_modified_by = properties.comments = ""
    deck.presentation.save(folder / f"{document.name}.pptx")


class _Deck:
    """A template keeps its own colours and fonts, except for those that the study sets."""

    def __init__(self, document: Document, template: Template, *, is_plain: bool) -> None:
        self.document, self.template, self.is_plain = document, template, is_plain
        self.presentation, style = template.presentation, document.style
        self.color = RGBColor.from_string(style.dark[1:]) if is_plain or style.colors else None

    def add_opening(self) -> None:
        slide = self._slide(self.template.opening, self.document.title, "", largest=36)
        self._write(self._text_area(slide), [Text(self.document.subtitle)], 20)
        _remove_empty_placeholders(slide)

    def add_text(self, section: Section) -> None:
        slide = self._slide(self.template.content, section.finding, "")
        self._write(self._text_area(slide), [each for each in section.blocks if isinstance(each, Text)], 20)
        _remove_empty_placeholders(slide)

    def add_figure(self, figure: Figure) -> None:
        slide, box = self._slide(self.template.content, figure.finding, figure.caption), self.template.body
        _remove_empty_placeholders(slide)
        image, width = io.BytesIO(), min(max(_FIGURE_INCHES * box.width / box.height, 6), 10)
        with recorded_warnings():  # the page's copy of the figure has raised them
            canvas = drawn_at(figure, width, _FIGURE_INCHES)
            canvas.savefig(image, format="png", dpi=_DOTS_PER_INCH)
        scale = min(box.width / canvas.get_figwidth(), box.height / canvas.get_figheight())
        width, height = (int(scale * inches) for inches in canvas.get_size_inches())
        picture = slide.shapes.add_picture(image, box.left + (box.width - width) // 2, box.top, width, height)
        picture.element.xpath("p:nvPicPr/p:cNvPr")[0].set(
            "descr", xml_safe(figure.caption)
        )  # for screen readers

    def add_table(self, table: Table) -> None:
        """A long one continues on further slides."""
        left, top, width, height = self.template.body
        caption_height = int(0.13 * height)
        for first in range(0, len(table.rows), _MOST_ROWS):
            title = table.finding.removesuffix(".") + (" (continued)" if first else "")
            slide = self._slide(self.template.content, title, table.caption)
            _remove_empty_placeholders(slide)
            used = self._grid(slide, table, first, Box(left, top, width, height - caption_height))
            under = top + min(used + Pt(10), height - caption_height)
            self._write(
                slide.shapes.add_textbox(left, under, width, caption_height), [Text(table.caption)], 12
            )

    def _slide(self, layout: Any, title: str, caption: str, *, largest: int = 26) -> Any:
        slide = self.presentation.slides.add_slide(layout)
        shape = placeholder(slide, TITLES)
        title = title.removesuffix(".")
        self._write(shape, [Text(title)], largest, color=self.color)
        notes = [caption, *(f"Caution: {text}" for text in self.document.cautions)]
        if (frame := slide.notes_slide.notes_text_frame) is None:
            raise ValueError(
                "The template's notes master has no place for text, and so none for cautions. Add one."
            )
        frame.text = xml_safe("\n".join(filter(None, notes)))
        return slide

    def _text_area(self, slide: Any) -> Any:
        shape = placeholder(slide, BODIES)
        return slide.shapes.add_textbox(*self.template.body) if shape is None else shape

    def _write(self, shape: Any, texts: Sequence[Text], largest: int, *, color: Any = None) -> None:
        """Paragraphs, at the largest size that fits. PowerPoint shrinks text only when it is edited."""
        width, height = shape.width / _POINT - _MARGIN, shape.height / _POINT - _MARGIN / 2

        def needs(size: int) -> float:
            lines = (wrap(each.text, width - 2 * size * (len(texts) > 1), size) for each in texts)
            return sum(text_height(text, size) for text in lines) + 0.7 * size * (len(texts) - 1)

        size = next((size for size in range(largest, 8, -1) if needs(size) <= height), 8)
        frame = shape.text_frame
        frame.word_wrap = True
        for place, text in enumerate(texts):
            paragraph = frame.add_paragraph() if place else frame.paragraphs[0]
            paragraph.space_before = Pt(0.7 * size if place else 0)
            if self.is_plain:
                paragraph.alignment = PP_ALIGN.LEFT
            if text.lead:
                self._run(paragraph, text.lead, size, bold=True, color=self.color)
            self._run(paragraph, text.text.removeprefix(text.lead), size, color=color)

    def _run(self, paragraph: Any, text: str, size: float, *, bold: bool = False, color: Any = None) -> None:
        run = paragraph.add_run()
        run.text, run.font.size, run.font.bold = xml_safe(text), Pt(size), bold or None
        if self.document.style.font:
            run.font.name = xml_safe(self.document.style.font)
        if color is not None:
            run.font.color.rgb = color

    def _grid(self, slide: Any, table: Table, first: int, box: Box) -> int:
        """Returns the height that the table takes."""
        rows = [table.header, *table.rows[first : first + _MOST_ROWS]]
        size, widths, heights = _grid_sizes(rows, box.width / _POINT, box.height / _POINT)
        shape = slide.shapes.add_table(len(rows), len(widths), box.left, box.top, box.width, Pt(sum(heights)))
        grid = shape.table
        for column, width in zip(grid.columns, widths, strict=True):
            column.width = Pt(width)
        for number, (row, cells) in enumerate(zip(grid.rows, rows, strict=True)):
            row.height, is_total = Pt(heights[number]), number and first + number - 1 in table.totals
            for place, (cell, text) in enumerate(zip(row.cells, cells, strict=True)):
                cell.vertical_anchor = MSO_ANCHOR.MIDDLE
                if self.color is not None:
                    cell.fill.solid()
                    stripe = RGBColor.from_string("FFFFFF" if number % 2 else "EEF1F4")
                    cell.fill.fore_color.rgb = stripe if number else self.color
                for line, part in enumerate(text.split("\n")):
                    paragraph = cell.text_frame.add_paragraph() if line else cell.text_frame.paragraphs[0]
                    paragraph.alignment = PP_ALIGN.LEFT if place < table.labels else PP_ALIGN.RIGHT
                    paragraph.font.size = Pt(size)  # which an empty cell's height goes by
                    self._run(paragraph, part, 0.8 * size if line else size, bold=bool(is_total and not line))
        return shape.height


def _grid_sizes(
    rows: Sequence[Sequence[str]], width: float, height: float
) -> tuple[int, list[float], list[float]]:
    """The largest font at which a table fits, with its columns' widths and its rows' heights, in points."""
    for size in range(18, 7, -1):
        # A heading may wrap between its words, and a long name at a third of the table.
        wanted = [
            _MARGIN
            + min(max(text_width(text or " ", size, "bold") for text in (*head.split(), *cells)), width / 3)
            for head, *cells in zip(*rows, strict=True)
        ]
        widths = [each * width / sum(wanted) for each in wanted]
        heights = [
            _MARGIN / 2
            + LEADING * size * max(_lines(text, room, size) for text, room in zip(row, widths, strict=True))
            for row in rows
        ]
        if sum(wanted) <= width and sum(heights) <= height:
            break
    return size, widths, heights


def _lines(text: str, width: float, size: float) -> int:
    return sum(wrap(line, width - _MARGIN + 1, size, "bold").count("\n") + 1 for line in text.split("\n"))


def _remove_empty_placeholders(slide: Any) -> None:
    """They would show their prompts, such as "Click to add text", to whoever edits the deck."""
    for shape in list(slide.placeholders):
        if not (shape.has_text_frame and shape.text_frame.text):
            shape.element.getparent().remove(shape.element)

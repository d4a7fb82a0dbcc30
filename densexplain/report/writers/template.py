"""The presentation that slides are added to: the user's own template, or a plain wide one."""

import io
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pptx import Presentation
from pptx.enum.shapes import PP_PLACEHOLDER
from pptx.enum.text import MSO_ANCHOR
from pptx.util import Inches

from densexplain.common.messages import setting

TITLES = (PP_PLACEHOLDER.TITLE, PP_PLACEHOLDER.CENTER_TITLE)
BODIES = (PP_PLACEHOLDER.OBJECT, PP_PLACEHOLDER.BODY, PP_PLACEHOLDER.SUBTITLE)
_FOOTERS = (PP_PLACEHOLDER.DATE, PP_PLACEHOLDER.FOOTER, PP_PLACEHOLDER.SLIDE_NUMBER)
_MOST_MEGABYTES = 200


class Box(NamedTuple):
    """In PowerPoint's unit, of which a point has 12,700."""

    left: int
    top: int
    width: int
    height: int

    @classmethod
    def of(cls, shape: Any) -> "Box":
        return cls(shape.left, shape.top, shape.width, shape.height)


@dataclass(frozen=True)
class Template:
    """A presentation without slides, and its layouts for the first slide and for all others."""

    presentation: Any
    opening: Any
    content: Any

    @property
    def body(self) -> Box:
        """The room under a content slide's title."""
        if (body := placeholder(self.content, BODIES)) is not None and _is_placed(body):
            return Box.of(body)
        title = Box.of(placeholder(self.content, TITLES))
        top = title.top + title.height
        return Box(title.left, top, title.width, int(0.92 * self.presentation.slide_height) - top)


def open_template(path: Path | None) -> Template:
    """Layouts are told by their placeholders, since their names differ by house and by language."""
    presentation = _plain() if path is None else _read(path)
    layouts = [
        layout
        for master in presentation.slide_masters
        for layout in master.slide_layouts
        if (title := placeholder(layout, TITLES)) is not None and _is_placed(title)
    ]
    height = presentation.slide_height
    high_titles = [each for each in layouts if placeholder(each, TITLES).top < height / 3]
    if not high_titles:
        raise ValueError(
            f"{path} has no layout with a title at the top. Add one in its slide master, or leave out "
            + setting("template")
            + "."
        )
    opening = next((each for each in layouts if placeholder(each, [PP_PLACEHOLDER.CENTER_TITLE])), layouts[0])
    return Template(presentation, opening, min(high_titles, key=_unsuitability))


def placeholder(owner: Any, kinds: Any) -> Any:
    """The first placeholder of one of these kinds on a slide or a layout, or None."""
    return next((each for each in owner.placeholders if each.placeholder_format.type in kinds), None)


def _is_placed(shape: Any) -> bool:
    return None not in Box.of(shape) and shape.width > 0


def _unsuitability(layout: Any) -> int:
    """Best is a title over one area for content, then over one for text, then a title alone."""
    kinds = [each.placeholder_format.type for each in layout.placeholders]
    rest = [kind for kind in kinds if kind not in (PP_PLACEHOLDER.TITLE, *_FOOTERS)]
    best_first = [[PP_PLACEHOLDER.OBJECT], [PP_PLACEHOLDER.BODY], []]
    return best_first.index(rest) if rest in best_first else len(best_first) + len(rest)


def _plain() -> Any:
    presentation = Presentation()
    presentation.slide_width, presentation.slide_height = Inches(13.333), Inches(7.5)
    master, opening = presentation.slide_master, presentation.slide_layouts[0]
    for owner, kinds, top, height, anchor in (
        (master, TITLES, 0.3, 1.1, MSO_ANCHOR.MIDDLE),
        (master, BODIES, 1.45, 5.7, MSO_ANCHOR.TOP),
        (opening, TITLES, 1.8, 2.0, MSO_ANCHOR.BOTTOM),
        (opening, BODIES, 3.9, 1.2, MSO_ANCHOR.TOP),
    ):
        shape = placeholder(owner, kinds)
        shape.left, shape.top, shape.width, shape.height = map(Inches, (0.6, top, 12.13, height))
        shape.text_frame.vertical_anchor = anchor
    return presentation


def _read(path: Path) -> Any:
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}. Check " + setting("template") + ".")
    try:
        with zipfile.ZipFile(path) as package:
            too_large = sum(part.file_size for part in package.infolist()) > _MOST_MEGABYTES * 2**20
            presentation = None if too_large else Presentation(_as_presentation(package))
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError) as error:
        raise ValueError(
            f"{path} is not a PowerPoint file. Save it as .pptx or .potx, and give that as "
            + setting("template")
            + "."
        ) from error
    if presentation is None:
        raise ValueError(f"{path} unpacks to more than the limit of {_MOST_MEGABYTES} MB. Delete its slides.")
    _remove_slides(presentation)
    return presentation


def _as_presentation(package: zipfile.ZipFile) -> io.BytesIO:
    """A .potx differs from a .pptx in one declared type, which python-pptx refuses."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in package.namelist():
            data = package.read(name)
            if name == "[Content_Types].xml":
                data = data.replace(b"presentationml.template.main", b"presentationml.presentation.main")
            target.writestr(name, data)
    return copy


def _remove_slides(presentation: Any) -> None:
    """A template's own slides are samples. Its sections and custom shows refer to them, so they go too."""
    root = presentation.element
    for slide in root.xpath("p:sldIdLst/p:sldId"):
        presentation.part.rels.pop(slide.rId)
        slide.getparent().remove(slide)
    for listing in root.xpath("p:custShowLst | p:extLst/p:ext[*[local-name()='sectionLst']]"):
        listing.getparent().remove(listing)

"""How a study wants its page to look, and whether with slides. Both are checked before any work."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.colors import is_color_like

from densexplain.common.messages import setting
from densexplain.plot._canvas.style import Style
from densexplain.report.document import Document
from densexplain.study.spec.settings import Study


def style_of(study: Study) -> Style:
    if wrong := [color for color in study.colors if not is_color_like(color) or color.lower() == "none"]:
        raise ValueError(
            setting("colors") + f" has {wrong[0]!r}, which is no colour. Give a name such as navy, or a code "
            "such as #12436D."
        )
    return Style(tuple(study.colors), study.font or None)


def further_writers(study: Study) -> list[Callable[[Document, Path], None]]:
    """A template is of use for slides only, so giving one asks for them."""
    if not study.slides and study.template is None:
        return []
    try:
        from densexplain.report.writers.slides import write_slides
        from densexplain.report.writers.template import open_template
    except ImportError as error:
        raise ValueError(
            setting("slides", True) + ' needs python-pptx. Install it with: pip install "densexplain[slides]"'
        ) from error
    template = None if study.template is None else Path(study.template).expanduser()
    open_template(template)
    return [partial(write_slides, template=template)]

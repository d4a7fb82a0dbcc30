"""Turn `math` blocks into MathML, which browsers draw with no script and no download."""

import re

from latex2mathml.converter import convert

BLOCK = re.compile(r"^```math\n(.*?)^```", re.MULTILINE | re.DOTALL)


def on_page_markdown(markdown, **_):
    return BLOCK.sub(
        lambda found: f'<div class="formula">{convert(found[1], display="block")}</div>', markdown
    )

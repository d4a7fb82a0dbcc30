"""Restate those habits of the docstrings that griffe's parser would misread."""

import re
import textwrap

import griffe

SHARED_ENTRY = re.compile(r"^    \w+(, \w+)+:", re.MULTILINE)
RETURNS = re.compile(r"^Returns:\n((?:    .*\n?)+)", re.MULTILINE)


class Docstrings(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            text = re.sub(r"^Example:$", "Examples:", obj.docstring.value, flags=re.MULTILINE)
            # A sentence on the result may hold a colon, and what is before it is no type.
            text = RETURNS.sub(lambda found: "**Returns:** " + textwrap.dedent(found[1]), text)
            # In "alpha, beta: ...", what follows an ordinary space would be read as a type.
            obj.docstring.value = SHARED_ENTRY.sub(lambda names: names[0].replace(", ", ",\u00a0"), text)

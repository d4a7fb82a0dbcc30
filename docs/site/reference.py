"""An API page for each public namespace, and a link to it wherever the manual writes `dx.name`."""

import inspect
import re

from mkdocs.structure.files import File

import densexplain as dx

CODE_OR_NAME = re.compile(r"^```.*?^```|\[[^\]\n]*\]\(|`(dx\.[\w.]+)[^`\n]*`", re.MULTILINE | re.DOTALL)
IMPORTS = "The examples assume `import densexplain as dx`, `import numpy as np` and `import pandas as pd`."
NAMESPACES = {"dx": dx} | {
    f"dx.{name}": getattr(dx, name) for name in dx.__all__ if inspect.ismodule(getattr(dx, name))
}


def _definitions(prefix):
    """Each public name in a namespace, and where it is defined. Constants have no docstring to show."""
    module = NAMESPACES[prefix]
    found = {f"{prefix}.{name}": getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
    return {
        name: f"{obj.__module__}.{obj.__qualname__}"
        for name, obj in found.items()
        if inspect.isfunction(obj) or inspect.isclass(obj)
    }


LINKS = {
    name: f"api/{prefix}.md#{path}" for prefix in NAMESPACES for name, path in _definitions(prefix).items()
}


def on_files(files, config):
    for prefix, module in NAMESPACES.items():
        # The package's own docstring goes on about its layout, which is no news for a user.
        about = module.__doc__.partition("\n")[0] if module is dx else module.__doc__
        entries = [
            f"::: {path}\n    options:\n      heading: {name}\n      toc_label: {name.rpartition('.')[2]}"
            for name, path in _definitions(prefix).items()
        ]
        content = "\n\n".join([f"# {prefix}", about, IMPORTS, *entries])
        files.append(File.generated(config, f"api/{prefix}.md", content=content))


def on_page_markdown(markdown, page, **_):
    if "/" in page.file.src_uri:  # a generated page
        return markdown
    return CODE_OR_NAME.sub(
        lambda found: f"[{found[0]}]({LINKS[found[1]]})" if found[1] in LINKS else found[0], markdown
    )

"""Run the code of docs/tutorial.md, and keep the pictures that it draws.

python examples/tutorial_figures.py docs/images
"""

import contextlib
import re
import shutil
import sys
import tempfile
from pathlib import Path

page = (Path(__file__).resolve().parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
out = Path(sys.argv[1]).resolve()
with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
    exec("".join(re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)), {})
    for picture in Path().glob("*.png"):
        shutil.copy(picture, out / f"tutorial_{picture.name}")

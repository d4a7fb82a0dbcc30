"""Make the search work from a folder on disk.

Browsers refuse to start a worker from a file there, and the theme's remedy comes from the network. They do
start one from text in memory, so the worker's code is handed over as text.
"""

import json
from pathlib import Path

SCRIPT = "assets/javascripts/search-from-disk.js"
TEMPLATE = """\
if (location.protocol === "file:") {
  const address = URL.createObjectURL(new Blob([%s], { type: "text/javascript" }));
  window.Worker = class extends Worker {
    constructor() { super(address); }
  };
}
"""


def on_config(config):
    config.extra["polyfills"] = [SCRIPT]


def on_post_build(config):
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.min.js")
    (site / SCRIPT).write_text(TEMPLATE % json.dumps(worker.read_text(encoding="utf-8")), encoding="utf-8")

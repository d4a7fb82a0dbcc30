"""What loaded, and what failed."""

import inspect
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from densexplain.cli.messages import say

_WIDTH = 100
_ABILITIES = {
    "densexplain_adapt": "adapts other libraries' models",
    "densexplain_load": "loads saved forecasters",
}


def plugins() -> None:
    """List the models and measures with their settings, and any plugin that failed."""
    from densexplain import risk
    from densexplain.host.registry import registry
    from densexplain.toolkit.alerts import PluginWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PluginWarning)  # they are listed below
        found = registry()
    lines = []
    for plugin in found.plugins:
        state = "failed" if not plugin.hooks else "loaded with problems" if plugin.problems else "loaded"
        lines.append(f"{plugin.name} ({plugin.distribution}): {state}")
        lines += [*_offers("model", plugin.models), *_offers("measure", plugin.measures)]
        lines += [f"  {ability}" for hook, ability in _ABILITIES.items() if hook in plugin.hooks]
        lines += [f"  problem: it {problem}" for problem in plugin.problems]
    lines += ["built in", *_offers("measure", {name: found.measures[name] for name in risk.__all__})]
    say("\n".join(lines), sys.stdout)


def _offers(what: str, factories: Mapping[str, Callable[..., Any]]) -> Iterator[str]:
    for name, factory in factories.items():
        try:
            parameters = list(inspect.signature(factory).parameters.values())
        except ValueError:  # compiled callables have no signature
            parameters = []
        settings = ", ".join(
            each.name if each.default is each.empty else f"{each.name}={each.default}" for each in parameters
        )
        line = f"{what} {name}: {settings}" if settings else f"{what} {name}"
        yield textwrap.fill(
            line, _WIDTH, initial_indent="  ", subsequent_indent="      ", break_on_hyphens=False
        )

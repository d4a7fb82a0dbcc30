"""Loading plugins one at a time, so that a broken one harms no other."""

import difflib
import functools
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import pluggy

from densexplain import risk
from densexplain.common.arguments import offers
from densexplain.host import hookspecs
from densexplain.toolkit.alerts import PluginWarning

_HOOKS = tuple(name for name in vars(hookspecs) if name.startswith(f"{hookspecs.PROJECT}_"))
# A plugin that calls sys.exit on import must not end the user's program either.
_PLUGIN_FAILURES = (Exception, SystemExit)

Factories = dict[str, Callable[..., Any]]


@dataclass
class Plugin:
    """One entry point: what it offers, and what went wrong. `hooks` is empty if it failed to load."""

    name: str
    distribution: str
    hooks: dict[str, pluggy.HookCaller] = field(default_factory=dict)
    models: Factories = field(default_factory=dict)
    measures: Factories = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


class Registry:
    """All plugins. A name belongs to the first that offers it: bundled plugins, then alphabetical order."""

    def __init__(self, points: Iterable[EntryPoint]) -> None:
        self.plugins: list[Plugin] = []
        self.models: Factories = {}
        self.measures: Factories = {name: getattr(risk, name) for name in risk.__all__}
        for point in sorted(points, key=_precedence):
            version = f" {point.dist.version}" if point.dist else ""
            plugin = Plugin(point.name, _distribution_name(point) + version)
            self._load(plugin, point)
            self._collect(plugin, "models")
            self._collect(plugin, "measures")
            self.plugins.append(plugin)

    def problems(self) -> list[str]:
        return [f"Plugin {plugin.name!r} {problem}" for plugin in self.plugins for problem in plugin.problems]

    def ask(self, hook: str, required: str, **arguments: Any) -> tuple[Any, list[tuple[str, BaseException]]]:
        """The first answer that has the method `required`, or None; and which plugins raised what."""
        failures: list[tuple[str, BaseException]] = []
        # Bundled plugins come last here, so that a library's own adapter overrides a general one.
        for plugin in reversed(self.plugins):
            if hook not in plugin.hooks:
                continue
            try:
                answers = plugin.hooks[hook](**arguments)
                if answers and not offers(answers[0], required):
                    raise TypeError(
                        f"it returned {type(answers[0]).__name__}, which has no {required} method"
                    )
            except _PLUGIN_FAILURES as error:
                failures.append((plugin.name, error))
                continue
            if answers:
                for name, failure in failures:
                    message = f"Plugin {name!r} raised in {hook}: {_describe(failure)}"
                    warnings.warn(message, PluginWarning, stacklevel=4)
                return answers[0], failures
        return None, failures

    def _load(self, plugin: Plugin, point: EntryPoint) -> None:
        for other in self.plugins:
            if other.name == plugin.name:
                plugin.problems.append(f"reuses the name of a plugin from {other.distribution}. Rename it.")
        manager = pluggy.PluginManager(hookspecs.PROJECT)
        manager.add_hookspecs(hookspecs)
        try:
            module = point.load()
            manager.register(module)
        except _PLUGIN_FAILURES as error:
            plugin.problems.append(f"failed to load: {_describe(error)}")
            return
        for caller in manager.get_hookcallers(module) or []:
            if caller.name in _HOOKS:
                plugin.hooks[caller.name] = caller
            else:
                closest = difflib.get_close_matches(caller.name, _HOOKS, n=1, cutoff=0)[0]
                plugin.problems.append(f"has the unknown hook {caller.name}. Did you mean {closest}?")
        for name in _HOOKS:
            if name not in plugin.hooks and offers(module, name):
                plugin.problems.append(f"defines {name} without the @densexplain.hookimpl decorator.")
        if not plugin.hooks and not plugin.problems:
            plugin.problems.append(f"implements no hook. The hooks are {', '.join(_HOOKS)}.")

    def _collect(self, plugin: Plugin, what: str) -> None:
        hook = f"{hookspecs.PROJECT}_{what}"
        try:
            answers = plugin.hooks[hook]() if hook in plugin.hooks else []
        except _PLUGIN_FAILURES as error:
            plugin.problems.append(f"raised in {hook}: {_describe(error)}")
            return
        for offered in answers:
            if not isinstance(offered, Mapping) or not all(
                isinstance(name, str) and callable(factory) for name, factory in offered.items()
            ):
                plugin.problems.append(f"must return a dict from names to classes or functions in {hook}.")
                continue
            for name, factory in offered.items():
                if name not in getattr(self, what):
                    getattr(plugin, what)[name] = getattr(self, what)[name] = factory
                    continue
                owners = (f"plugin {other.name!r}" for other in self.plugins if name in getattr(other, what))
                owner = next(owners, "densexplain.risk")
                plugin.problems.append(f"reuses the name {name!r}, which stays with {owner}. Rename it.")


@functools.cache
def registry() -> Registry:
    """The installed plugins, loaded on first use. Each problem is a warning, once."""
    found = Registry(entry_points(group=hookspecs.PROJECT))
    for problem in found.problems():
        warnings.warn(problem, PluginWarning, stacklevel=4)
    return found


def _precedence(point: EntryPoint) -> tuple[bool, str, str]:
    distribution = _distribution_name(point)
    return distribution != hookspecs.PROJECT, distribution, point.name


def _distribution_name(point: EntryPoint) -> str:
    return (point.dist.name if point.dist else None) or "an unknown package"


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"

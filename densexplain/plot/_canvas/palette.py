"""One look per driver, which readers with any common colour blindness can tell apart."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.colors import is_color_like

from densexplain.common.labels import ASSUMPTIONS, JUDGEMENT, KNOWN, RE_ESTIMATION, REVISIONS, SAMPLE
from densexplain.plot._canvas.style import current_style
from densexplain.plot._data.selection import listed

# Drivers beyond the style's colours repeat them with a hatch.
HATCHES = ("////", "....", "xxxx", "\\\\\\\\", "----", "||||", "++++", "oo")


class Look(NamedTuple):
    color: Any
    hatch: str | None = None


OTHER = Look("#CCCCCC")
# Drivers that are not predictors.
STEPS = {
    KNOWN: Look("#5B7083", "||||"),
    REVISIONS: Look("#888888", "...."),
    SAMPLE: Look("#888888", "xxxx"),
    RE_ESTIMATION: Look("#555555", "////"),
    ASSUMPTIONS: Look("#555555", "----"),
    JUDGEMENT: Look("#222222"),
}


def driver_colors(*results: xr.Dataset) -> dict[str, Any]:
    """Colours for the drivers of all `results`, to pass to each figure as `colors=`.

    Figures of results with the same drivers agree without this, since colours go by sorted name. Use it
    when the drivers differ, or are more than nine. The nine largest then get the plain colours, and each
    other one a pair of a colour and a hatch.

    Example:
        >>> X = pd.DataFrame({"oil": [0.0, 1.0], "wages": [1.0, 0.0]})
        >>> model = lambda X: dx.NormalMixture(1, X[["oil"]].to_numpy(), 1)
        >>> dx.plot.driver_colors(dx.explain_density(model, X, background=X, bins=[0]))
        {'oil': '#88CCEE', 'wages': '#CC6677'}
    """
    if not all(isinstance(result, xr.Dataset) and "driver" in result.dims for result in results):
        raise TypeError("driver_colors takes results that have drivers, as in driver_colors(first, second).")
    shares: defaultdict[str, float] = defaultdict(float)
    for result in results:
        sizes = abs(result["contribution"]).sum([dim for dim in ("row", "bin") if dim in result.dims])
        share = (sizes / sizes.sum("driver")).mean([dim for dim in sizes.dims if dim != "driver"]).fillna(0)
        for name, value in share.to_series().items():
            shares[str(name)] += value
    names = _by_name(shares)
    if len(shares.keys() - STEPS.keys()) > len(current_style().drivers):
        names.sort(key=lambda name: -shares[name])
    return {name: tuple(look) if look.hatch else look.color for name, look in _assign(names).items()}


def _by_name(drivers: Iterable[str]) -> list[str]:
    """The target's own past comes first: it often fills most of a figure, and the first colour is calm."""
    return sorted(drivers, key=lambda name: (not name.startswith("past "), name.casefold(), name))


def _assign(names: list[str]) -> dict[str, Look]:
    looks, colors = {}, current_style().drivers
    for position, name in enumerate(name for name in names if name not in STEPS):
        lap, place = divmod(position, len(colors))
        looks[name] = Look(colors[place], HATCHES[(lap - 1) % len(HATCHES)] if lap else None)
    return looks | {name: look for name, look in STEPS.items() if name in names}


def driver_looks(drivers: list[str], colors: Mapping[Any, Any] | None) -> dict[str, Look]:
    """The look of every driver. It depends on the names alone, never on the numbers."""
    looks = _assign(_by_name(drivers))
    if colors is None:
        return looks
    if not isinstance(colors, Mapping):
        raise TypeError(f"colors maps drivers to colours, as in {{{drivers[0]!r}: 'navy'}}; got {colors!r}.")
    chosen = {str(name): _as_look(name, color) for name, color in colors.items()}
    if chosen and not chosen.keys() & looks.keys():
        raise ValueError(f"colors names {listed(list(chosen))}, but the drivers are {listed(drivers)}.")
    return looks | chosen


def _as_look(name: Any, color: Any) -> Look:
    hatched = isinstance(color, tuple | list) and len(color) == 2 and isinstance(color[1], str)
    look = Look(*color) if hatched else Look(color)
    if not is_color_like(look.color):
        raise ValueError(f"colors[{name!r}] must be a matplotlib colour or (colour, hatch); got {color!r}.")
    return look

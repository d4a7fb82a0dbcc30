"""One look per driver, which readers with any common colour blindness can tell apart."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.colors import is_color_like

from densexplain.plot.selection import listed

# Paul Tol's "muted" scheme. No safe palette is much longer, so further drivers add a hatch to it.
COLORS = ("#88CCEE", "#CC6677", "#DDCC77", "#117733", "#332288", "#44AA99", "#882255", "#999933", "#AA4499")
HATCHES = ("////", "....", "xxxx", "\\\\\\\\", "----", "||||", "++++", "oo")
RE_ESTIMATION = "re-estimation"

# From Okabe and Ito's scheme, for what is not a driver.
FORECAST = "#D55E00"
BASELINE = "#6B7280"
BLUE = "#0072B2"
TARGET = "#009E73"


class Look(NamedTuple):
    color: Any
    hatch: str | None = None


OTHER = Look("#CCCCCC")


def driver_colors(*results: xr.Dataset) -> dict[str, Any]:
    """Colours for the drivers of all `results`, to pass to each figure as `colors=`.

    Figures of results with the same drivers agree without this, since colours go by sorted name. Use it
    when the drivers differ. From the tenth driver on, an entry is a pair of a colour and a hatch.

    Example:
        >>> X = pd.DataFrame({"oil": [0.0, 1.0], "wages": [1.0, 0.0]})
        >>> model = lambda X: dx.NormalMixture(1, X[["oil"]].to_numpy(), 1)
        >>> dx.plot.driver_colors(dx.explain_density(model, X, background=X, bins=[0]))
        {'oil': '#88CCEE', 'wages': '#CC6677'}
    """
    if not all(isinstance(result, xr.Dataset) and "driver" in result.coords for result in results):
        raise TypeError("driver_colors takes results that have drivers, as in driver_colors(first, second).")
    names = (str(name) for result in results for name in result["driver"].to_numpy().ravel())
    return {name: tuple(look) if look.hatch else look.color for name, look in _default_looks(names).items()}


def _default_looks(drivers: Iterable[str]) -> dict[str, Look]:
    names = set(drivers)
    looks = {}
    for position, name in enumerate(
        sorted(names - {RE_ESTIMATION}, key=lambda name: (name.casefold(), name))
    ):
        lap, place = divmod(position, len(COLORS))
        looks[name] = Look(COLORS[place], HATCHES[(lap - 1) % len(HATCHES)] if lap else None)
    if RE_ESTIMATION in names:
        looks[RE_ESTIMATION] = Look("#555555", "////")
    return looks


def driver_looks(drivers: list[str], colors: Mapping[Any, Any] | None) -> dict[str, Look]:
    """The look of every driver. It depends on the names alone, never on the numbers."""
    looks = _default_looks(drivers)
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

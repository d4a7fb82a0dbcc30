"""Everything around the data: title, axis labels, legend and notes, fitted into the room an Axes has.

Lengths are in points. Text is measured and wrapped once, so saving needs no layout engine.
"""

import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.ticker import Formatter, MaxNLocator
from matplotlib.transforms import Bbox, ScaledTranslation

from densexplain.plot._canvas.placement import move, room
from densexplain.plot._canvas.style import current_style
from densexplain.plot._canvas.text import (
    LEADING,
    LITERAL,
    SIZE,
    SMALL,
    fit_names,
    text_height,
    text_width,
    wrap,
)
from densexplain.plot._data.wording import number, tick_labels

Key = tuple[Any, str]  # a legend entry: an artist, or a tuple of them drawn as one, and its label

PAD = 8.0
_TITLE = 11.5
_TICKS = 7.0  # a tick and the gap to its label
_HANDLE, _HANDLE_GAP, _COLUMN_GAP, _ROW_GAP = 2.0, 0.6, 1.4, 0.35  # of the legend, in ems
_LEAST_HEIGHT = 60.0


class TooSmallWarning(UserWarning):
    """The labels leave the data too little room."""


class Frame:
    """Draw on `ax`; then call `caption`, set the ticks, and call `finish`.

    Args:
        height: of the data area, if the figure is made here.
    """

    def __init__(self, ax: Axes | None, height: float = 250.0) -> None:
        self._owned = ax is None
        if ax is None:
            import matplotlib.pyplot as plt  # only here, so that servers and reports need no backend

            ax = plt.figure(figsize=(8, 5.5), layout="none").add_subplot()
        elif not isinstance(ax, Axes):
            raise TypeError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
        self.ax = ax
        self.figure: Any = ax.figure.figure  # the whole figure, also from a subfigure
        self.style = current_style()
        self.ink = ax.xaxis.label.get_color()
        self.height = height
        self.left, self.right = 55.0, PAD
        self._text_width = room(ax).width - 2 * PAD
        self._top = self._bottom = 0.0
        self._ylabel = ""
        self._legends: list[tuple[Any, Any]] = []
        self._flush_left: list[Any] = []
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=SIZE, length=3, pad=_TICKS - 3)
        ax.set_axisbelow(True)
        ax.grid(False)

    @property
    def width(self) -> float:
        """Of the data area."""
        return max(self._text_width - self.left - self.right, _LEAST_HEIGHT)

    def caption(
        self,
        *,
        title: str,
        subtitle: str,
        xlabel: str,
        ylabel: str = "",
        keys: Sequence[Sequence[Key]] = (),
        notes: Sequence[str] = (),
        headroom: float = 0.0,
    ) -> None:
        """Write the text above and below the data, which settles `height`.

        `keys` are the legend's entries, in groups that each start a new column. `headroom` stays free
        above the data.
        """
        ax = self.ax
        subtitle = wrap(subtitle, self._text_width)
        self._write(subtitle, SIZE, edge=1, offset=PAD + headroom)
        self._top = PAD + headroom + text_height(subtitle)
        if title := wrap(str(title), self._text_width, _TITLE, "bold"):
            style = {"size": _TITLE, "weight": "bold", "va": "bottom", "pad": self._top + 2, **LITERAL}
            self._flush_left.append(ax.set_title(title, loc="left", y=1, **style))
            self._top += text_height(title, _TITLE) + 2

        xlabel = wrap(xlabel, 0.6 * self._text_width)
        ax.set_xlabel(xlabel, size=SIZE, labelpad=4, **LITERAL)
        self._bottom = _TICKS + LEADING * SIZE + 4 + text_height(xlabel)
        if any(keys):
            self._bottom += PAD + self._legend(keys, self._bottom + PAD)
        if note := wrap(" ".join(notes), self._text_width, SMALL):
            self._write(note, SMALL, edge=0, offset=-self._bottom - PAD)
            self._bottom += PAD + text_height(note, SMALL)

        self._ylabel = ylabel
        around = self._top + self._bottom + 2 * PAD
        if self._owned:
            self.figure.set_figheight((self.height + around) / 72)
        self.height = room(ax).height - around
        self.require_height(_LEAST_HEIGHT)

    def require_height(self, height: float) -> None:
        """Warn if the data area is lower than `height`, and carry on as if it were not."""
        if self.height < height:
            inches = (height - self.height) / 72 + 0.05
            warnings.warn(
                f"The Axes is too small for its labels. Make it {inches:.1f} inches taller, "
                "or draw less with max_drivers= or legend=False.",
                TooSmallWarning,
                stacklevel=4,
            )
            self.height = max(self.height, _LEAST_HEIGHT / 2)

    def number_rows(self) -> None:
        """Put round numbers and a grid on the vertical axis."""
        axis = self.ax.yaxis
        axis.set_major_locator(round_numbers(min(8, self.height / 20)))
        axis.set_major_formatter(_TickLabels())
        self.ax.grid(axis="y", color=self.ink, alpha=0.1, linewidth=0.6)
        ylabel = wrap(self._ylabel, self.height)
        self.ax.set_ylabel(ylabel, size=SIZE, labelpad=4, **LITERAL)
        widest = max(map(text_width, tick_labels(axis.get_majorticklocs())))
        self.left = _TICKS + widest + 4 + text_height(ylabel)

    def keep_to_chances(self, certainty: float) -> None:
        """End the vertical axis at no chance and at `certainty`, unless that is NaN."""
        low, high = self.ax.get_ylim()
        margin = 0.02 * (high - low)  # so that a mark on the limit is drawn whole
        if certainty > 0:
            self.ax.set_ylim(max(low, -margin), min(high, certainty + margin))

    def name_rows(self, names: Sequence[str]) -> float:
        """Label rows 0, 1, ... from the top down. Returns the font size that lets them all fit."""
        self.require_height(len(names) * LEADING * 6)
        row_height = self.height / len(names)
        size = min(SIZE, row_height / LEADING)
        labels = fit_names(names, 0.33 * self._text_width, max(1, int(row_height / (LEADING * size))), size)
        self.ax.set_yticks(range(len(names)), labels, size=size, **LITERAL)
        self.ax.set_ylim(len(names) - 0.5, -0.5)
        self.ax.tick_params(axis="y", length=0, pad=_TICKS)
        self.ax.spines["left"].set_visible(False)
        self.left = _TICKS + max(text_width(label, size) for label in labels)
        return size

    def place_ticks(
        self, *choices: Sequence[tuple[float, str]], always: Sequence[tuple[float, str]] = ()
    ) -> None:
        """Label the horizontal axis with the first choice whose labels keep clear of each other.

        Labels that would touch those in `always`, or stick out of the frame, are left out.
        """
        low, high = self.ax.get_xlim()

        def extent(tick: tuple[float, str]) -> tuple[float, float]:
            centre, half = (tick[0] - low) / (high - low) * self.width, text_width(tick[1]) / 2 + 4
            return centre - half, centre + half

        def clear(tick: tuple[float, str], taken: Sequence[tuple[float, str]]) -> bool:
            start, end = extent(tick)
            return all(end <= left or right <= start for left, right in map(extent, taken))

        self.right = max([self.right, *(extent(tick)[1] - self.width for tick in always)])
        ticks: list[tuple[float, str]] = []
        for choice in choices:
            ticks = sorted(tick for tick in choice if low <= tick[0] <= high)
            if all(clear(tick, [before]) for before, tick in pairwise(ticks)):
                break
        else:
            ticks = ticks[:1]
        inside = [
            t for t in ticks if extent(t)[0] >= -self.left and extent(t)[1] <= self.width + self.right + PAD
        ]
        ticks = sorted([*always, *(tick for tick in inside if clear(tick, always))])
        self.ax.set_xticks([tick[0] for tick in ticks], [tick[1] for tick in ticks], **LITERAL)

    def finish(self) -> Axes:
        """Line the text up with the left edge and make room for it."""
        ax, figure = self.ax, self.figure
        shift = ScaledTranslation(-self.left / 72, 0, figure.dpi_scale_trans)
        for text in self._flush_left:
            text.set_transform(text.get_transform() + shift)
        for legend, anchor in self._legends:
            legend.set_bbox_to_anchor((0, 0), anchor + shift)
        if self.style.has_font:
            ax.tick_params(labelfontfamily=self.style.families)
            for text in ax.findobj(Text):
                text.set_fontfamily(self.style.families)
        cell = room(ax)
        left, bottom = cell.x0 + PAD + self.left, cell.y1 - PAD - self._top - self.height
        move(ax, Bbox.from_bounds(left, bottom, self.width, self.height))
        return ax

    def _legend(self, groups: Sequence[Sequence[Key]], depth: float) -> float:
        """A legend `depth` below the data, in as few rows as fit. Returns its height."""
        furniture = (_HANDLE + _HANDLE_GAP + _COLUMN_GAP) * SMALL
        names = [name for group in groups for _, name in group]
        widest = self._text_width / (2 if len(names) < 6 else 3) - furniture
        fitted = iter(fit_names(names, max(widest, 130), 3, SMALL))
        groups = [[(handle, next(fitted)) for handle, _ in group] for group in groups]
        for n_rows in range(1, len(names) + 1):
            columns = [group[top : top + n_rows] for group in groups for top in range(0, len(group), n_rows)]
            width = sum(
                furniture + max(text_width(label, SMALL) for _, label in column) for column in columns
            )
            if width <= self._text_width + _COLUMN_GAP * SMALL:
                break
        else:
            columns = [[key for group in groups for key in group]]
        blank = (Patch(visible=False), "")
        columns = [[*column, *[blank] * (max(map(len, columns)) - len(column))] for column in columns]
        keys = [key for column in columns for key in column]
        legend = self.ax.legend(
            [handle for handle, _ in keys],
            ["key"] * len(keys),  # the real labels follow: legend() skips one that starts with "_"
            loc="upper left",
            ncols=len(columns),
            fontsize=SMALL,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            handlelength=_HANDLE,
            handleheight=0.9,
            handletextpad=_HANDLE_GAP,
            columnspacing=_COLUMN_GAP,
            labelspacing=_ROW_GAP,
        )
        for text, (_, label) in zip(legend.get_texts(), keys, strict=True):
            text.set(text=label, **LITERAL)
        self._legends.append((legend, self._offset(-depth)))
        gap = _ROW_GAP * SMALL
        return (
            max(sum(text_height(label or " ", SMALL) + gap for _, label in column) for column in columns)
            - gap
        )

    def _write(self, text: str, size: float, *, edge: int, offset: float) -> None:
        style = {"size": size, "alpha": 0.8, "va": "bottom" if edge else "top", **LITERAL}
        self._flush_left.append(self.ax.text(0, edge, text, transform=self._offset(offset), **style))

    def _offset(self, up: float) -> Any:
        return self.ax.transAxes + ScaledTranslation(0, up / 72, self.figure.dpi_scale_trans)


class _TickLabels(Formatter):
    """Full numbers, since matplotlib's offset text would run into the subtitle."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x, 6)

    def format_ticks(self, values: list[float]) -> list[str]:
        return tick_labels(values)


def round_numbers(n_steps: float) -> MaxNLocator:
    return MaxNLocator(max(2, int(n_steps)), steps=[1, 2, 5, 10])


def number_ticks(low: float, high: float) -> list[list[tuple[float, str]]]:
    """Choices of round ticks for `Frame.place_ticks`, from many to few."""
    choices = []
    for n_steps in (12, 8, 5, 3, 2):
        ticks = round_numbers(n_steps).tick_values(low, high)
        choices.append(list(zip(ticks, tick_labels(ticks), strict=True)))
    slack = 1e-9 * (high - low)
    return [[tick for tick in choice if low - slack <= tick[0] <= high + slack] for choice in choices]

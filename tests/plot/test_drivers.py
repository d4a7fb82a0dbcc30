"""Colours and folding."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb

import densexplain as dx

# Machado, Oliveira and Fernandes (2009), at full severity, for linear RGB.
VISION = {
    "normal": np.eye(3),
    "protanopia": [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
    "deuteranopia": [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.01182, 0.04294, 0.968881],
    ],
    "tritanopia": [
        [1.255528, -0.076749, -0.178779],
        [-0.078411, 0.930809, 0.147602],
        [0.004733, 0.691367, 0.3039],
    ],
}


def looks(ax, result):
    names = set(result["driver"].values)
    drawn = [patch for patch in ax.patches if patch.get_label() in names]
    return {patch.get_label(): (to_hex(patch.get_facecolor()), patch.get_hatch()) for patch in drawn}


def lab(color, vision):
    rgb = np.array(to_rgb(color))
    seen = np.clip(
        VISION[vision] @ np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92), 0, 1
    )
    to_xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    xyz = to_xyz @ seen / to_xyz.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def closest_pair(colors, vision):
    return min(np.linalg.norm(lab(a, vision) - lab(b, vision)) for a, b in combinations(colors, 2))


@pytest.mark.parametrize("vision", VISION)
def test_colour_blind_readers_can_tell_the_drivers_apart(make, ax, vision):
    dx.plot.waterfall(make.risk(30), ax=ax)
    (other,) = [patch.get_facecolor() for patch in ax.patches if patch.get_label().startswith("other")]
    assert closest_pair([*dx.plot.driver_colors(make.risk(9)).values(), other], vision) > 10


def test_matplotlib_s_own_colours_would_fail_that_check():
    assert closest_pair([f"C{number}" for number in range(10)], "protanopia") < 10


def test_a_driver_looks_the_same_in_every_figure_however_it_is_folded(make, read):
    risk = make.risk(30, rows=4, measures=["a", "b"])
    names = list(risk["driver"].values)
    everyone = looks(dx.plot.risk_drivers(risk, measure="a", max_drivers=None, ax=read.axes()), risk)
    assert len(set(everyone.values())) == 30
    for ax in [
        dx.plot.risk_drivers(risk, measure="b", max_drivers=4, ax=read.axes()),
        dx.plot.waterfall(risk, measure="b", row="2021Q3", ax=read.axes()),
        dx.plot.density_drivers(make.density(names[::-1]), ax=read.axes()),
        dx.plot.waterfall(make.risk([*names, "re-estimation"], change=True), ax=read.axes()),
    ]:
        shown = looks(ax, risk)
        assert len(shown) >= 3
        assert shown.items() <= everyone.items()


def test_driver_colors_serves_results_with_different_drivers(make, read):
    first, second = make.risk(["oil", "wages"]), make.density(["credit", "wages"])
    colors = dx.plot.driver_colors(first, second)
    one = looks(dx.plot.waterfall(first, colors=colors, ax=read.axes()), first)
    other = looks(dx.plot.density_drivers(second, colors=colors, ax=read.axes()), second)
    assert one["wages"] == other["wages"]
    assert len(set((one | other).values())) == 3


def test_driver_colors_keeps_the_plain_colours_for_the_largest(make, ax):
    result = make.risk(30)
    colors = dx.plot.driver_colors(result)
    assert len(set(colors.values())) == 30
    assert {
        hatch for _, hatch in looks(dx.plot.waterfall(result, colors=colors, ax=ax), result).values()
    } == {None}


def test_one_chosen_colour_leaves_the_others_alone(make, read):
    result = make.risk()
    before = looks(dx.plot.waterfall(result, ax=read.axes()), result)
    after = looks(dx.plot.waterfall(result, colors={"driver 0": ("black", "xx")}, ax=read.axes()), result)
    assert after == before | {"driver 0": ("#000000", "xx")}


def test_the_smallest_drivers_are_folded_and_their_sum_is_kept(make, read, ax):
    result = make.risk(30, rows=7)
    dx.plot.risk_drivers(result, max_drivers=6, ax=ax)
    ranked = abs(result["contribution"]).sum(["row", "measure"]).to_series().sort_values().index
    assert set(read.legend(ax)[1:]) == {*ranked[-5:], "other (25 drivers)"}
    _, _, start, end = read.boxes(ax, "other (25 drivers)")
    np.testing.assert_allclose(
        end - start, result["contribution"].sel(driver=list(ranked[:25])).sum("driver")[:, 0]
    )


def test_a_single_driver_is_never_folded(make, read, ax):
    dx.plot.risk_drivers(make.risk(10), ax=ax)
    assert read.legend(ax)[1:] == [f"driver {number}" for number in range(10)]


def test_a_real_driver_called_other_keeps_its_name_and_colour(make, read, ax):
    result = make.risk(["other", "other (2 drivers)", "a", "b"])
    result["contribution"][0, :, 0] = [3, 2, 0.1, 0.2]
    result["forecast"] = result["baseline"] + 5.3
    dx.plot.risk_drivers(result, max_drivers=3, ax=ax)
    labels = read.legend(ax)[1:]
    assert labels == ["other", "other (2 drivers)", "all other (2 drivers)"]
    assert len({read.artist(ax, label).get_facecolor() for label in labels}) == 3


def test_re_estimation_is_never_folded(make, read, ax):
    result = make.risk(["a", "b", "c", "re-estimation"], change=True)
    result["contribution"][0, :, 0] = [3, 2, 1, 0]
    result["forecast"] = result["baseline"] + 6
    assert read.legend(dx.plot.risk_drivers(result, max_drivers=3, ax=ax))[1:] == [
        "a",
        "re-estimation",
        "other (2 drivers)",
    ]

"""Real plugin packages on sys.path, found through their entry points."""

import sys
import textwrap
import warnings

import pandas as pd
import pytest
import scipy.stats

import densexplain as dx
from densexplain.host.registry import registry

GOOD = """
import scipy.stats

class Flat:
    def __init__(self, *, level=0):
        self.level = level

    def fit(self, X, y, *, horizon=1):
        return dx.as_forecaster(lambda X: scipy.stats.norm([self.level] * len(X)))

@dx.hookimpl
def densexplain_models():
    return {"flat": Flat}

@dx.hookimpl
def densexplain_measures():
    return {"median": lambda: dx.risk.Quantile(0.5)}

@dx.hookimpl
def densexplain_adapt(obj):
    return Flat(level=obj).fit(None, None) if isinstance(obj, float) else None
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Install plugins from their source, each as a package of its own."""
    names = []

    def write(**sources):
        for name, source in sources.items():
            names.append(name)
            (tmp_path / f"{name}.py").write_text("import densexplain as dx\n" + textwrap.dedent(source))
            info = tmp_path / f"{name}-1.0.dist-info"
            info.mkdir()
            (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
            (info / "entry_points.txt").write_text(f"[densexplain]\n{name} = {name}\n")
        monkeypatch.syspath_prepend(tmp_path)
        registry.cache_clear()

    yield write
    registry.cache_clear()
    for name in names:
        sys.modules.pop(name, None)


def median_of(forecaster):
    return dx.measure_risk(forecaster, pd.DataFrame({"a": [0]}), measures=dx.measure("median")).value.item()


def test_a_plugin_offers_models_measures_and_adapters(install):
    install(good=GOOD)
    with warnings.catch_warnings(action="error"):
        assert median_of(dx.model("flat", level=3).fit(None, None)) == pytest.approx(3)
        assert median_of(2.5) == pytest.approx(2.5)


@pytest.mark.parametrize("name", ["bad", "worse"], ids=["loaded first", "loaded last"])
@pytest.mark.parametrize(
    ("source", "report"),
    [
        ("import not_installed", "failed to load: ModuleNotFoundError"),
        ("def broken(:", "failed to load: SyntaxError"),
        ("raise SystemExit(1)", "failed to load: SystemExit"),
        ("@dx.hookimpl\ndef densexplain_models(): 1 / 0", "raised in densexplain_models: ZeroDivisionError"),
        ("@dx.hookimpl\ndef densexplain_modles(): ...", "Did you mean densexplain_models"),
        ("@dx.hookimpl\ndef densexplain_adapt(thing): ...", "failed to load: PluginValidationError"),
        ("def densexplain_models(): ...", "without the @densexplain.hookimpl decorator"),
        ("@dx.hookimpl\ndef densexplain_models(): return ['x']", "must return a dict"),
        ("@dx.hookimpl\ndef densexplain_models(): return {'lsbp': int}", "reuses the name 'lsbp'"),
        ("@dx.hookimpl\ndef densexplain_measures(): return {'Mean': int}", "reuses the name 'Mean'"),
        ("", "implements no hook"),
    ],
)
def test_a_faulty_plugin_is_reported_and_harms_no_other(install, name, source, report):
    install(good=GOOD, **{name: source})
    with pytest.warns(dx.toolkit.PluginWarning, match=f"'{name}' .*{report}"):
        flat = dx.model("flat")
    assert median_of(flat.fit(None, None)) == pytest.approx(0)
    assert type(dx.model("lsbp")).__module__.startswith("densexplain_lsbp")
    assert dx.measure("Mean") == dx.risk.Mean()
    with pytest.raises(ValueError, match=report):
        dx.model("whatever the faulty plugin offered")


def test_an_adapter_that_raises_does_not_stop_the_next(install):
    install(good=GOOD, worse="@dx.hookimpl\ndef densexplain_adapt(obj): raise KeyError('oops')")
    with pytest.warns(dx.toolkit.PluginWarning, match="'worse' raised in densexplain_adapt"):
        assert median_of(1.5) == pytest.approx(1.5)
    with pytest.raises(TypeError, match="Plugin 'worse' says: 'oops'"):
        dx.as_forecaster(object())


def test_an_unknown_name_or_setting_lists_the_known_ones():
    with pytest.raises(ValueError, match=r"Did you mean 'lsbp'\? The known ones are 'ar', .*'lsbp', .*'qr'"):
        dx.model("LSPB")
    with pytest.raises(TypeError, match=r"Did you mean 'components'\? Its settings are"):
        dx.model("lsbp", component=3)


def test_as_forecaster_keeps_a_forecaster_and_explains_a_refusal():
    forecaster = dx.as_forecaster(lambda X: scipy.stats.norm(X.a))
    assert dx.as_forecaster(forecaster) is forecaster
    for unfitted in ("lsbp", dx.model("lsbp")):
        with pytest.raises(TypeError, match="Fit the model first"):
            dx.as_forecaster(unfitted)
    with pytest.raises(TypeError, match="function from X to a distribution"):
        dx.as_forecaster(3)

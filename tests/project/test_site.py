"""The built manual, as a browser shows it from a folder on disk."""

import inspect
import os
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"
SEARCH = """new Promise(done => {
    const box = document.querySelector("[data-md-component=search-query]");
    const timer = setInterval(() => {
        const found = [...document.querySelectorAll(".md-search-result__link")].map(link => link.href);
        if (found.length) { clearInterval(timer); done(found); }
        box.focus();
        box.value = "Matheron";
        box.dispatchEvent(new KeyboardEvent("keyup"));
    }, 100);
})"""


@pytest.fixture(scope="module")
def site():
    if "DENSEXPLAIN_SITE" not in os.environ:
        pytest.skip("needs the built manual; run `python3 run.py docs` and set DENSEXPLAIN_SITE=site")
    return Path(os.environ["DENSEXPLAIN_SITE"]).resolve()


def pages_of(site):
    return {page: page.read_text("utf-8") for page in site.rglob("*.html") if page.name != "404.html"}


def test_no_page_loads_from_the_network_or_points_to_a_missing_file(site):
    for page, text in pages_of(site).items():
        for tag, address in re.findall(r'<(a|img|script|link)\b[^>]*?\b(?:href|src)="([^"#]+)', text):
            parts = urlsplit(address)
            if parts.scheme:
                assert tag == "a" or parts.scheme == "data", (page, address)
            else:
                assert (page.parent / unquote(parts.path)).is_file(), (page, address)


@pytest.mark.parametrize("name", ["index", "gallery", "method", "api/dx"])
def test_a_page_is_whole_offline_on_a_phone(browser, site, name):
    requests = browser.open(site / f"{name}.html", 400)
    assert [address for address in requests if not address.startswith(("file:", "data:", "blob:"))] == []
    assert browser.evaluate("[...document.images].every(each => each.naturalWidth > 0)")
    assert browser.evaluate("document.documentElement.scrollWidth") <= 400


def test_the_search_finds_a_word(browser, site):
    browser.open(site / "index.html", 1300)
    assert any(
        address.endswith("#how-it-works") and "dependence" in address for address in browser.evaluate(SEARCH)
    )


def test_formulas_are_drawn(browser, site):
    for page in DOCS.glob("*.md"):
        built = (site / f"{page.stem}.html").read_text("utf-8")
        formulas = re.findall(r"<math.*?</math>", built, re.DOTALL)
        assert len(formulas) == page.read_text("utf-8").count("```math\n"), page
        assert "\\" not in "".join(formulas), page  # an unknown command is passed on as it is
    browser.open(site / "method.html", 1300)
    above, below = browser.evaluate(
        "[...document.querySelector('mfrac').children].map(each => each.getBoundingClientRect().top)"
    )
    assert above < below


def test_the_gallery_leads_to_the_demos_report(site):
    assert 'href="demo/report.html"' in (site / "gallery.html").read_text("utf-8")
    assert "US inflation at risk" in (site / "demo" / "report.html").read_text("utf-8")


def test_every_public_function_and_class_has_its_docstring_on_an_api_page(site, public_names):
    pages = pages_of(site / "api")
    for name, obj in public_names.items():
        if inspect.isfunction(obj) or inspect.isclass(obj):
            text = pages[site / "api" / f"{name.rpartition('.')[0]}.html"]
            _, found, rest = text.partition(f'<h2 id="{obj.__module__}.{obj.__qualname__}"')
            assert found, name
            assert ("&gt;&gt;&gt;" in rest.partition("<h2")[0]) == (">>>" in obj.__doc__), name

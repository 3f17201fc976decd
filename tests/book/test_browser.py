"""The built book in headless Chromium, served on localhost."""

import os
import re
import shutil
import threading
import unicodedata
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pypdfium2
import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build/html"
PAGES = re.findall(r"(?:file|root): (\S+)", (ROOT / "_toc.yml").read_text(encoding="utf-8"))
SIDES = "top", "right", "bottom", "left"
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",  # no request leaves the machine
]


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def address(site):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="module")
def browser(unavailable):
    names = os.environ.get("FFOU_BROWSER") or "chromium", "chromium-browser", "google-chrome"
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        unavailable("the browser tests need Chromium on the path, or named by FFOU_BROWSER")
    with sync_playwright() as playwright:
        # Chromium makes a socket in TMPDIR, and fails if that path is long.
        variables = {name: value for name, value in os.environ.items() if name != "TMPDIR"}
        yield playwright.chromium.launch(executable_path=path, args=FLAGS, env=variables)


@pytest.fixture(scope="module")
def tab(browser):
    """One tab for all tests, so that scripts and fonts are loaded and compiled once."""
    return browser.new_page()


@pytest.fixture
def page(tab, address):
    """A page that fails its test on a console message, a failed request or an outside one."""
    problems = []
    listeners = {
        "request": lambda r: r.url.startswith(address + "/") or problems.append(r.url),
        "response": lambda r: r.status >= 400 and problems.append(f"{r.status}: {r.url}"),
        "console": lambda m: m.type in ("warning", "error") and problems.append(m.text),
        "pageerror": lambda error: problems.append(str(error)),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size({"width": 1280, "height": 720})
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not problems


def printed_text(page):
    """What lies within the margins of the page on A4 paper, without white space."""
    pdf = pypdfium2.PdfDocument(page.pdf(format="A4", margin=dict.fromkeys(SIDES, "1cm")))
    margin = 28  # points
    text = "".join(
        sheet.get_textpage().get_text_bounded(left=margin, right=sheet.get_width() - margin)
        for sheet in pdf
    )
    return without_space(text).replace("\x02", "-")  # PDFium's mark for a hyphen that ends a line


def without_space(text):
    return "".join(unicodedata.normalize("NFKC", text).split())


def code_lost_in_print(page):
    blocks = page.locator("article pre:visible").all_inner_texts()
    # Only the code and the boxes around it matter here. The rest would take most of the time.
    page.evaluate(
        """document.querySelectorAll('mjx-container, img, table, nav, p:not([class])')
            .forEach(x => x.querySelector('pre') || x.remove())"""
    )
    lines = [without_space(line) for block in blocks for line in block.splitlines()]
    printed = printed_text(page) if lines else ""
    return [line for line in lines if line not in printed]


@pytest.mark.parametrize("name", PAGES)
def test_page(page, address, name):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"{address}/{name}.html")
    page.evaluate("window.MathJax?.startup?.promise")
    page.evaluate("document.querySelectorAll('article details').forEach(x => x.open = true)")

    assert page.locator("article .math:not(:has(mjx-container))").count() == 0
    assert page.locator("mjx-merror, mjx-mtext[style*='red'], .problematic").count() == 0
    prose = page.evaluate(
        """() => { const copy = document.querySelector('article').cloneNode(true);
                   copy.querySelectorAll('pre, code, mjx-container').forEach(x => x.remove());
                   return copy.textContent }"""
    )
    assert not re.search(r"[$`]|\\[a-z]{2,}|\]\(", prose), "markup shows in the text"
    assert not page.eval_on_selector_all(
        "article span.math",
        """formulas => formulas.filter(x => /^[.,;:]/.test(x.nextSibling?.textContent ?? "")
            && getComputedStyle(x.parentElement).whiteSpace != "nowrap").map(x => x.outerHTML)""",
    ), "punctuation may break from its formula"

    images = page.eval_on_selector_all("article img", "xs => xs.map(x => [x.naturalWidth, x.alt])")
    assert all(width > 0 and " " in alt for width, alt in images)

    for link in set(page.eval_on_selector_all("a[href]", "xs => xs.map(x => x.href)")):
        if link.startswith(address):
            parts = urlsplit(link)
            target = SITE / unquote(parts.path).lstrip("/")
            assert target.is_file(), link
            anchor = f'id="{unquote(parts.fragment)}"'
            assert not parts.fragment or anchor in target.read_text(encoding="utf-8"), link
    for script in page.eval_on_selector_all("script", "xs => xs.map(x => x.outerHTML)"):
        assert not re.search("https?://", script.replace(address, "")), script

    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    # The theme clips what sticks out, so also look for content that no box of its own scrolls.
    assert not page.evaluate(
        """() => [...document.querySelectorAll('article *')].filter(x => {
            if (x.getBoundingClientRect().right <= 361) return false;
            if (x.closest('mjx-assistive-mml')) return false;
            for (let box = x.parentElement; box.tagName != 'ARTICLE'; box = box.parentElement)
                if (/auto|scroll/.test(getComputedStyle(box).overflowX)) return false;
            return true }).map(x => x.outerHTML.slice(0, 120))"""
    )
    assert code_lost_in_print(page) == []


def test_a_check_is_one_line_that_opens_without_scripts(browser, address):
    page = browser.new_page(java_script_enabled=False, viewport={"width": 420, "height": 800})
    page.goto(f"{address}/chapters/variance.html")
    cell = page.locator(".cell:has(details.checks)").first
    table, code = cell.locator("table"), cell.locator("details.hide")
    assert cell.inner_text().startswith("✓ Lemma 2.14 agrees with")
    assert not table.is_visible() and not code.is_visible()
    cell.locator("details.checks > summary").click()
    assert table.is_visible() and code.is_visible()
    last = table.locator("td").last.bounding_box()
    assert last["x"] + last["width"] <= 420
    page.close()


def test_displayed_formulas_shrink_to_fit_a_phone(page, address):
    page.set_viewport_size({"width": 420, "height": 800})
    page.goto(f"{address}/chapters/covariance.html")
    page.wait_for_selector("div.math mjx-math[style*='--width-in-em']")
    excess = "xs => xs.map(x => x.scrollWidth - x.clientWidth)"
    assert max(page.eval_on_selector_all("div.math mjx-container", excess)) <= 1


def test_our_figures_are_numbered_apart_from_the_papers(page, address):
    page.goto(f"{address}/chapters/limits.html")
    numbers = page.locator("figcaption .caption-number").all_inner_texts()
    assert numbers and all(re.fullmatch(r"Figure B\d+", text.strip()) for text in numbers)


def test_the_site_links_to_the_pdf_if_there_is_one(page, address):
    page.goto(f"{address}/chapters/index.html")
    in_text = page.locator("article a[href$='ffou.pdf']").count()
    in_menu = page.locator(".dropdown-menu a[href$='ffou.pdf']").count()
    assert in_text == in_menu == (SITE / "ffou.pdf").exists()


def test_inline_formulas_fit_a_phone_without_scrolling(page, address):
    page.set_viewport_size({"width": 400, "height": 800})
    page.goto(f"{address}/chapters/synaptic.html")
    page.wait_for_selector("span.math mjx-math[style*='--width-in-em']")
    overflows = page.eval_on_selector_all(
        "span.math", "xs => xs.map(x => getComputedStyle(x).overflowX)"
    )
    excess = page.eval_on_selector_all(
        "span.math mjx-math", "xs => xs.map(x => x.offsetWidth - x.closest('.math').offsetWidth)"
    )
    assert not {"auto", "scroll"} & set(overflows) and max(excess) <= 1


@pytest.mark.parametrize("width", [959, 960, 991, 992])
def test_the_button_opens_or_closes_the_sidebar(page, address, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(f"{address}/chapters/index.html")
    link = page.locator(".bd-docs-nav a[href='course.html']")
    was_visible = link.is_visible()
    page.locator(".primary-toggle:visible").click()
    expect(link).to_be_visible(visible=not was_visible)


def test_a_dark_page_is_printed_light(page, address):
    page.goto(f"{address}/chapters/index.html")
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    page.evaluate(
        "addEventListener('beforeprint', () => printed = document.documentElement.dataset.theme)"
    )
    page.pdf()
    assert page.evaluate("[printed, document.documentElement.dataset.theme]") == ["light", "dark"]


def test_the_site_has_an_icon(page, address):
    page.goto(f"{address}/chapters/index.html")
    assert page.request.get(page.eval_on_selector("link[rel~='icon']", "x => x.href")).ok


def search(page, address, words):
    """Return once each result has its description, or the excerpt that is fetched for it."""
    page.goto(f"{address}/search.html?q={words}")
    expect(page.locator(".search-summary")).to_contain_text("Search finished")
    expect(page.locator("#search-results li:not(:has(> span, > p.context))")).to_have_count(0)


@pytest.mark.parametrize(
    ("words", "chapter"),
    [
        ("stable", "activation"),
        ("coloured noise", "course"),
        ("1/f", "covariance"),
        ("autocorrelation", "fbm"),
        ("interspike interval histogram", "course"),
        ("patch clamp", "own-recording"),
        ("Monte Carlo", "silence"),
        ("anti-persistent", "fbm"),
    ],
)
def test_search(page, address, words, chapter):
    search(page, address, words)
    assert page.locator(f"#search-results a[href*='{chapter}']").first.is_visible()


@pytest.mark.parametrize("slider", ["hurst", "theta"])
def test_sliders_move_every_plot(page, address, slider):
    page.goto(f"{address}/chapters/explore.html")
    curves = page.locator("#explore path.first")
    expect(curves).to_have_count(4)
    charts = page.locator("#explore svg")
    before = charts.evaluate_all("xs => xs.map(x => x.innerHTML)")
    for key in ("ArrowLeft", "Home", "End"):
        page.locator(f"#explore-{slider}").press(key)
        after = charts.evaluate_all("xs => xs.map(x => x.innerHTML)")
        assert all(new != old and "NaN" not in new for new, old in zip(after, before, strict=True))
    assert (SITE / "_static/explore-data.js").stat().st_size < 3e6


def test_the_sliders_keep_the_noise_equally_strong_unless_asked(page, address):
    page.goto(f"{address}/chapters/explore.html")
    ticks = page.locator("#explore-variance text[text-anchor='end']")
    expect(ticks).to_have_text(["0", "1", "2"])
    page.locator("#explore-hurst").press("End")
    expect(ticks).to_have_text(["0", "1", "2"])
    page.locator("#explore-sigma").check()
    expect(ticks).to_have_text(["0", "500", "1000"])


def test_the_charts_follow_the_sliders_after_the_back_button(page, address):
    page.goto(f"{address}/chapters/explore.html")
    page.locator("#explore-hurst").press("Home")
    page.goto(f"{address}/chapters/index.html")
    page.go_back()
    expect(page.locator("#explore-hurst")).to_have_value("0")
    expect(page.locator("#explore-hurst-value")).to_have_text("H = 0.05")


def test_a_click_on_the_link_in_a_solutions_bar_opens_that_solution(page, address):
    page.goto(f"{address}/chapters/course.html")
    solutions = page.locator(".admonition.solution")
    solutions.nth(0).locator(".toggle-button").click()
    solutions.nth(1).locator(".admonition-title a").click()
    is_open = solutions.evaluate_all("xs => xs.map(x => !x.classList.contains('toggle-hidden'))")
    assert is_open[:3] == [True, True, False]


def test_a_fold_that_a_link_opened_can_be_closed(page, address):
    label = "equation-eq-late-share"
    page.goto(f"{address}/chapters/errata.html")
    page.locator(f"a[href='activation.html#{label}']").first.dispatch_event("click")
    page.wait_for_url(f"**/activation.html#{label}")
    equation = page.locator(f"#{label}")
    expect(equation).to_be_visible()
    page.locator(f".admonition.dropdown:has(#{label}) > .admonition-title").click()
    expect(equation).to_be_hidden()
    page.locator(f"a[href='#{label}']").first.dispatch_event("click")
    expect(equation).to_be_visible()


def luminance(colour):
    """The relative luminance of the Web Content Accessibility Guidelines."""
    channels = [float(x) / 255 for x in re.findall(r"[\d.]+", colour)[:3]]
    linear = [x / 12.92 if x <= 0.04045 else ((x + 0.055) / 1.055) ** 2.4 for x in channels]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_a_signature_that_is_jumped_to_is_legible(page, address, theme):
    page.goto(f"{address}/chapters/api-spikes.html#ffou.first_passage")
    page.evaluate(f"document.documentElement.dataset.theme = '{theme}'")
    background = page.eval_on_selector("dt:target", "x => getComputedStyle(x).backgroundColor")
    colours = page.eval_on_selector_all(
        "dt:target .pre", "xs => xs.map(x => getComputedStyle(x).color)"
    )
    assert background.startswith("rgb(") and colours
    for colour in set(colours):
        darker, lighter = sorted(map(luminance, (colour, background)))
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, colour


@pytest.mark.parametrize("word", ["Cholesky", "density", "integrating"])
def test_an_excerpt_of_the_search_shows_the_word(page, address, word):
    search(page, address, word)
    excerpts = page.locator("#search-results p.context").all_inner_texts()
    assert len(excerpts) > 3
    assert all(word[:6].lower() in text.lower() and ".ipynb" not in text for text in excerpts)


def test_the_printed_charts_are_whole(page, address):
    page.goto(f"{address}/chapters/explore.html")
    expect(page.locator("#explore path.first")).to_have_count(4)
    printed = printed_text(page)
    for labels in page.locator("#explore svg").all_text_contents():
        assert without_space(labels) in printed

"""Reading the HTML pages back."""

import base64
import html
import itertools
import re
import shutil
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright


def chart_texts(page):
    """All the text inside the page's charts."""
    sources = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    trees = [ElementTree.fromstring(base64.b64decode(html.unescape(s))) for s in sources]
    return {"".join(text.itertext()) for tree in trees for text in tree.findall(".//{*}text")}


def tables(page):
    """Each table as {row label: {heading: text}}."""
    found = []
    for table in re.findall(r"<table.*?</table>", page, re.S):
        rows = [
            [
                html.unescape(re.sub("<[^>]*>", "", c))
                for c in re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row)
            ]
            for row in re.findall(r"<tr>(.*?)</tr>", table, re.S)
        ]
        found.append({row[0]: dict(zip(rows[0][1:], row[1:], strict=True)) for row in rows[1:]})
    return found


def number(text):
    return float(text.replace(",", "").rstrip("%")) / (100 if text.endswith("%") else 1)


def open_in_browser(paths):
    """No console message, no request, no sideways scroll, and each chart explained, once."""
    if not shutil.which("chromium"):
        pytest.skip("no chromium on the PATH")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        for path, width in itertools.product(paths, (1280, 400)):
            tab, events = browser.new_page(viewport={"width": width, "height": 800}), []
            for event in ("console", "pageerror", "dialog", "request"):
                tab.on(event, lambda happened, events=events: events.append(happened))
            tab.goto(path.as_uri())
            assert [event.url for event in events] == [path.as_uri()]
            assert tab.evaluate("document.documentElement.scrollWidth") <= width
            assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            aid = "i.closest('section').querySelector('figcaption, .lead').textContent"
            assert tab.evaluate(f"[...document.images].every(i => {aid})")
            captions = tab.locator("figcaption").all_text_contents()
            assert len(captions) == len(set(captions))
            tab.close()

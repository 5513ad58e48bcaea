"""Reading the HTML pages back."""

import base64
import html
import re
from xml.etree import ElementTree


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

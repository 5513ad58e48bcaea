"""What the site adds to plain Markdown: a sidebar, a front page, and blocks of output."""

import re
import shutil
from pathlib import Path

from pygments.lexers.special import TextLexer


def toctree(pages, caption=None):
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["\n```{toctree}", *options, "", *pages, "```\n"])


def sidebar(readme, all_pages):
    """The README's tables of pages, each under its first heading. Unlisted pages come last."""
    groups = {}
    for table in re.findall(r"(?:^\|.*\n)+", readme, re.M):
        if pages := re.findall(r"^\| \[[^]]+\]\(([^)#]+)\.md\)", table, re.M):
            groups[table.split("|")[1].strip()] = pages
    listed = {page for pages in groups.values() for page in pages}
    groups["More"] = sorted(all_pages - listed)
    return "".join(toctree(pages, caption) for caption, pages in groups.items() if pages)


def add_contents(app, page, source):
    reference = {name for name in app.env.found_docs if name.startswith("docs/api/")}
    if page == app.config.root_doc:
        source[0] += sidebar(source[0], app.env.found_docs - reference - {page})
    elif page == "docs/api":
        source[0] += toctree(f"/{name}" for name in sorted(reference))


def add_front_page(app, error):
    front = Path(app.outdir) / f"{app.config.root_doc}.html"
    if error is None and front.exists():
        shutil.copy(front, front.with_name("index.html"))


def setup(app):
    app.add_lexer("output", TextLexer)
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_front_page)

"""The manual's links lead somewhere, and each of its pictures stands once."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def links():
    """Each link's page, the file that it names, and the heading in that."""
    for page in PAGES:
        for name, heading in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
            yield page, (page.parent / name).resolve() if name else page, heading


def headings(page):
    titles = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = [
        f"{page.name}: {file.name}#{heading}"
        for page, file, heading in links()
        if not file.exists() or (heading and heading not in headings(file))
    ]
    assert not broken


def test_every_page_can_be_reached_and_every_picture_stands_once():
    linked = [file for page, file, _ in links() if file != page]
    assert [page.name for page in PAGES[1:] if page not in linked] == []
    assert [file.name for file in (ROOT / "docs" / "images").iterdir() if linked.count(file) != 1] == []

from pathlib import Path

from tests.pipeline.formats.support import ORDERS, SETTINGS, write_book
from tests.support import mabc

MARKUP = "<img src=x onerror=alert(1)>"
SHEETS = {
    "Orders": [*ORDERS, [MARKUP, 1, "Saw", 1]],
    "Settings": SETTINGS,
    "Shifts": "days|from|to / mon-fri|06:00|14:00",
    "Downtime": "machine|from|to|reason / Saw|2027-03-04 10:00|2027-03-04 12:00|blade",
    "Changeovers": "machine|from|to|minutes / Saw|red|blue|45",
}


def roles(page):
    page.goto(Path("page.html").resolve().as_uri())
    return {cell.inner_text(): cell.get_attribute("title") for cell in page.locator("td[title]").all()}


def test_check_shows_the_rules_and_what_each_cell_was_taken_for(page):
    output = mabc("check", write_book(SHEETS), "--out", "page.html")
    for shown in ("06:00-14:00", "Thu 4 Mar", "from red to blue: 0.75 hours", "Gate"):
        assert shown in output
    found = roles(page)
    assert [found[text] for text in (MARKUP, "45", "mon-fri", "blade")] == ["job", "time", "days", "left out"]
    assert page.locator("img").count() == 0


def test_a_refused_file_gets_its_page_too(page):
    mabc("check", write_book(SHEETS | {"Shifts": "days|from|to / mon-fri|06:00|late"}), "--out", "page.html", status=2)
    assert "problem" in roles(page).values()
    assert "row 2" in page.locator(".problems").inner_text()

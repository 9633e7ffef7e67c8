from pathlib import Path

from reports.bundle import bundled
from reports.output.findings_page import findings_page


def test_the_findings_page_is_current(checked):
    page = Path(__file__).parents[2] / "docs" / "findings.md"
    fresh = findings_page([checked(name).report for name in bundled()])
    assert page.read_text(encoding="utf-8") == fresh, "run 'make findings'"

import pytest

import reports


@pytest.fixture
def judge(model, monkeypatch):
    """Checks one claim, by default about an exponential sample, and returns its JSON entry."""
    monkeypatch.setenv("EXACTRISK_DEBUG", "1")

    def check(study=None, **claim):
        return reports.check(model(**(study or {}), claim=[{"id": "c", **claim}])).as_dict()["claims"][0]

    return check

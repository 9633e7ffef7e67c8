"""A study file of format 1 keeps opening whole."""

import tomllib
from pathlib import Path

import derive
import reports
from derive import claims, study

PATH = Path(__file__).with_name("format-1.toml")
ENTRIES = tomllib.loads(PATH.read_text(encoding="utf-8"))


def test_the_file_uses_every_key():
    kinds = {key for keys in claims._KINDS.values() for key in keys}
    assert set(ENTRIES) == set(study._KEYS)
    assert {key for claim in ENTRIES["claim"] for key in claim} == {*claims._COMMON, *claims._TABLE_ONLY, *kinds}


def test_every_claim_is_read_and_confirmed():
    report = reports.check(derive.load(PATH))
    found = {claim.id: claim for claim in report.claims}
    assert {name: claim.verdict for name, claim in found.items()} == {c["id"]: "confirmed" for c in ENTRIES["claim"]}
    assert (report.name, report.title, report.source) == ("format-1", "Every key", "A. Author (2020)")
    typed = found["typed"]
    assert (typed.where, typed.note, typed.conclusion) == ("equation (1)", "Read with k for K.", True)
    assert [cell.printed for cell in found["long-table"].cells] == ["0.2500", "1.0000", "0.1667"]
    assert [cell.printed for cell in found["wide-table"].cells] == ["0.257", "0.962", "0.195"]

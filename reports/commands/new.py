"""exactrisk new."""

from __future__ import annotations

import os
from pathlib import Path

from derive.errors import InputError
from reports.output.files import check_writable, write_whole

_TEMPLATE = Path(__file__).with_name("template.toml")


def run(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} already exists, and was left as it is")
    check_writable(path)
    write_whole(path, _TEMPLATE.read_text(encoding="utf-8"))
    print(f"Wrote {path}. Try: exactrisk check {path}")

"""Write a file whole or not at all."""

from __future__ import annotations

import os
import shutil
import uuid
from pathlib import Path

from derive.errors import InputError


def check_writable(path: Path, inputs: tuple[Path, ...] = ()) -> None:
    """Refuse a hopeless destination before the work is done."""
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    if not os.path.isdir(path.parent):
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if os.path.exists(path) and any(os.path.exists(source) and path.samefile(source) for source in inputs):
        raise InputError(f"will not write over {path}: it is an input of this run")


def write_whole(path: Path, content: str | bytes) -> None:
    """The content goes to a file beside the destination, which it replaces only when complete."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
            path.write_bytes(data)
            return
        try:
            partial.write_bytes(data)
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None

"""Writing a file so that it is either whole or untouched."""

from __future__ import annotations

import os
import secrets
from pathlib import Path

from bayespred.errors import DataError


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Fail before the work rather than after it."""
    target = Path(path)
    if target.is_dir():
        raise DataError(f"Cannot write {target}: it is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise DataError(
            f"Cannot write {target}: the folder {target.parent} does not exist. Create it first."
        )
    return target


def write_atomically(path: str | os.PathLike[str], text: str | bytes) -> None:
    content = text.encode() if isinstance(text, str) else text
    target = check_writable(path).resolve()
    scratch = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        if target.exists() and not target.is_file():
            # A pipe or a device must be written to, not replaced.
            target.write_bytes(content)
            return
        scratch.write_bytes(content)
        scratch.replace(target)
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        scratch.unlink(missing_ok=True)

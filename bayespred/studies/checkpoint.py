"""A folder of finished chunks, from which an interrupted study resumes.

Format 1: `study.json` holds `format` and the `settings`; `chunk-N.json` holds one chunk's tallies.
"""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from bayespred.errors import DataError
from bayespred.io.atomic import write_atomically
from bayespred.studies.tally import Tally

FORMAT = 1


class Checkpoint:
    def __init__(self, folder: str | os.PathLike[str], settings: dict[str, Any]) -> None:
        self._folder = Path(folder)
        record = self._folder / "study.json"
        if record.exists():
            self._check(record, json.loads(json.dumps(settings)))
            return
        if self._folder.is_file() or any(self._folder.glob("[!.]*")):
            raise DataError(
                f"{folder} is in use and is not a checkpoint: give a new or empty folder."
            )
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DataError(f"Cannot create the checkpoint {folder}: {error.strerror}.") from None
        write_atomically(record, json.dumps({"format": FORMAT, "settings": settings}, indent=1))

    def _check(self, record: Path, settings: dict[str, Any]) -> None:
        try:
            stored = json.loads(record.read_text(encoding="utf-8"))
            version = stored["format"]
            differing = [
                k for k in settings if version == FORMAT and stored["settings"][k] != settings[k]
            ]
        except (ValueError, KeyError, TypeError):
            raise DataError(f"{record} is damaged: start again in a new folder.") from None
        if version != FORMAT:
            raise DataError(
                f"The checkpoint {self._folder} has format {version}, and this version of bayespred "
                f"reads format {FORMAT}: upgrade bayespred, or use a new folder."
            )
        if differing:
            raise DataError(
                f"The checkpoint {self._folder} belongs to a study with other settings "
                f"({', '.join(differing)}). Repeat the original call to resume it, or use a new folder."
            )

    def _path(self, number: int) -> Path:
        return self._folder / f"chunk-{number}.json"

    def load(self, number: int) -> list[Tally] | None:
        """A finished chunk; None if it is missing or damaged, so that it is computed again."""
        try:
            return [Tally.from_json(t) for t in json.loads(self._path(number).read_bytes())]
        except (OSError, ValueError, TypeError):
            return None

    def save(self, number: int, tallies: list[Tally]) -> None:
        write_atomically(self._path(number), json.dumps([tally.to_json() for tally in tallies]))

"""A folder of finished chunks, from which an interrupted study resumes.

`study.json` holds `format` and the `settings`; `chunk-N.json` holds one chunk's tallies. Format 2
has the settings `truth` and `data`, which format 1 lacks. A folder keeps the format it began with.
In either, a tally may end with the replicates whose sampler warned; without that they are unknown.
"""

from __future__ import annotations

import json
import os
from pathlib import Path

import numpy as np

from bayespred.errors import DataError
from bayespred.io.atomic import write_atomically
from bayespred.studies.tally import Tally

FORMAT = 2
#: The setting that holds the first replicates' results.
FIRST_RESULTS = "data, truth or first results"
_SINCE_FORMAT_2 = ("truth", "data")
#: Results this close come from the same study, perhaps by another release or on another machine.
SAME_RESULT = 1e-4


class Checkpoint:
    def __init__(self, folder: str | os.PathLike[str], settings: dict[str, object]) -> None:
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

    def _check(self, record: Path, settings: dict[str, object]) -> None:
        try:
            stored = json.loads(record.read_text(encoding="utf-8"))
            version = stored["format"]
            differing = [
                name
                for name, value in settings.items()
                if (version == FORMAT or (version == 1 and name not in _SINCE_FORMAT_2))
                and not _same(name, stored["settings"][name], value)
            ]
        except (ValueError, KeyError, TypeError, AttributeError):
            raise DataError(f"{record} is damaged: start again in a new folder.") from None
        if version not in (1, FORMAT):
            raise DataError(
                f"The checkpoint {self._folder} has format {version}, and this version of bayespred "
                f"reads formats up to {FORMAT}: upgrade bayespred, or use a new folder."
            )
        if differing:
            raise self.refusal(differing)

    def refusal(self, differing: list[str]) -> DataError:
        return DataError(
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


def _same(name: str, stored: object, given: object) -> bool:
    if name not in ("data", FIRST_RESULTS):
        return stored == given
    if not (isinstance(stored, list) and isinstance(given, list) and len(stored) == len(given)):
        return False
    cells = zip(stored, given, strict=True)
    if name == "data":
        # A later release may hash more columns than the one that began the study.
        return all(old.items() <= new.items() and bool(old) == bool(new) for old, new in cells)
    return all(
        len(old) == len(new)
        and np.allclose(np.array(old, float), np.array(new, float), SAME_RESULT, 0, equal_nan=True)
        for old, new in cells
    )

"""Run the studies, all or those named, and rewrite their sections of docs/coverage.md."""

from __future__ import annotations

import argparse
import re
import time
from pathlib import Path

from bayespred._seam import modules_of
from benchmarks.evidence.page import Setting, Study

PAGE = Path(__file__).resolve().parents[2] / "docs" / "coverage.md"
_MARK = re.compile(r"^<!-- study: (\S+) -->\n", re.M)


def studies() -> dict[str, Study]:
    found = [
        study
        for module in modules_of("benchmarks.evidence")
        for study in getattr(module, "STUDIES", ())
    ]
    return {study.name: study for study in sorted(found, key=lambda study: study.order)}


def write_section(page: Path, study: Study, text: str) -> None:
    """Replace one study's section, keeping the introduction and the other sections."""
    introduction, *parts = _MARK.split(page.read_text(encoding="utf-8") if page.exists() else "")
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    sections[study.name] = f"## {study.title}\n\n{text.strip()}\n\n"
    ordered = [
        f"<!-- study: {name} -->\n{sections[name].rstrip()}\n"
        for name in studies()
        if name in sections
    ]
    page.write_text(introduction + "\n".join(ordered), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.evidence", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of: {', '.join(studies())}")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--page", type=Path, default=PAGE)
    parser.add_argument("--cache", type=Path, help="a folder for checkpoints")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(studies()):
        parser.error(f"no study named {min(unknown)}")
    setting = Setting(
        arguments.page.parent / "img", workers=arguments.workers, cache=arguments.cache
    )
    for name in arguments.names or studies():
        started, study = time.monotonic(), studies()[name]
        write_section(arguments.page, study, study.run(setting).text)
        print(f"{name}: {time.monotonic() - started:.0f} s")


if __name__ == "__main__":
    main()

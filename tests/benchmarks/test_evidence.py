import pytest

from benchmarks.evidence.__main__ import studies, write_section
from benchmarks.evidence.page import Setting


@pytest.mark.parametrize("name", list(studies()))
def test_a_miniature_of_each_study_writes_its_section(name, tmp_path):
    study = studies()[name]
    section = study.run(Setting(tmp_path / "img", miniature=True))
    assert len(section.results) > 0
    assert "nan" not in section.text.split()
    page = tmp_path / "page.md"
    page.write_text("Introduction\n\n")
    for _ in range(2):
        write_section(page, study, section.text)
    assert page.read_text(encoding="utf-8").count(f"## {study.title}\n") == 1

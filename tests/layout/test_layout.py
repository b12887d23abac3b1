"""The tree is as docs/architecture.md draws it."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SOURCES = [path.relative_to(ROOT) for top in ("client", "common", "loadgen", "server")
           for pattern in ("*.cc", "*.h") for path in (ROOT / top).rglob(pattern)]


def listed_folders():
    """From the first column of the page's tables."""
    page = (ROOT / "docs/architecture.md").read_text()
    return [Path(name) for cell in re.findall(r"(?m)^\| (`[^|]*)", page)
            for name in re.findall(r"`(\S+)/`", cell)]


def test_the_page_lists_every_folder_of_code_and_no_other():
    listed = listed_folders()
    assert {source.parent for source in SOURCES} - set(listed) == set()
    assert [folder for folder in listed if not (ROOT / folder).is_dir()] == []


def test_a_folder_includes_only_those_below_it():
    rank = {folder: number for number, folder in enumerate(listed_folders())}
    includes = [(source, Path(name)) for source in SOURCES if source.name != "main.cc"
                for name in re.findall(r'(?m)^#include "(.*)"', (ROOT / source).read_text())]
    ours = [(source, header) for source, header in includes if header in SOURCES]
    assert len(ours) > len(SOURCES)
    assert [(source, header) for source, header in ours
            if rank[header.parent] < rank[source.parent]] == []

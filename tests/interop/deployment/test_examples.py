"""The guides' C++ and Python examples run, and the guides quote all examples as they are."""

import os
import re
import sys
import textwrap

from helpers.server_process import PROGRAM
from helpers.support import ROOT, run
from starts import blocks, check_start, commands

GUIDE = (ROOT / "docs/read-mostly.md").read_text()
OUTPUT = textwrap.dedent("""\
    querying the database
    Ada
    Ada
    not modified
    changed: user:1
    changed: user:
    1 removed
    """)


def test_the_cpp_example(server):
    program = PROGRAM.parents[1] / "examples/read_mostly_example"
    assert run(program, f"127.0.0.1:{server.port('grpc')}") == OUTPUT


def test_the_python_example(server, tmp_path):
    (tmp_path / "proto").symlink_to(ROOT / "proto")
    (generate,) = [block for block in blocks("sh", GUIDE) if "protoc" in block]
    run("sh", "-ec", generate, cwd=tmp_path)
    assert run(sys.executable, ROOT / "examples/read_mostly.py", f"127.0.0.1:{server.port('grpc')}",
               env=os.environ | {"PYTHONPATH": str(tmp_path / "stubs")}) == OUTPUT


def test_the_guide_quotes_the_examples():
    def unindented(text):
        return re.sub(r"(?m)^ +", "", text)

    for language, name in ("cpp", "read_mostly.cc"), ("python", "read_mostly.py"):
        assert blocks(language, GUIDE)
        for block in blocks(language, GUIDE):
            assert unindented(block) in unindented((ROOT / "examples" / name).read_text())


def test_the_python_start(tmp_path, server, cache):
    check_start(commands("examples/start.py"), tmp_path, server, cache)


def test_the_grpc_guide_quotes_each_start_whole():
    languages = {".go": "go", ".js": "js", ".py": "python", ".sh": "bash"}
    starts = list((ROOT / "examples").glob("start.*"))
    assert {path.suffix for path in starts} == set(languages)
    for path in starts:
        _, below_the_heading = path.read_text().split("\n\n", 1)
        assert blocks(languages[path.suffix]) == [below_the_heading]
        assert commands(f"examples/{path.name}")

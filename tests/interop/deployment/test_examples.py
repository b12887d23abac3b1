"""The guide's examples run, and the guide quotes them as they are."""

import os
import re
import sys
import textwrap

from helpers.server_process import PROGRAM
from helpers.support import ROOT, run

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


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)


def test_the_cpp_example(server):
    program = PROGRAM.parents[1] / "examples/read_mostly_example"
    assert run(program, f"127.0.0.1:{server.port('grpc')}") == OUTPUT


def test_the_python_example(server, tmp_path):
    (tmp_path / "proto").symlink_to(ROOT / "proto")
    (generate,) = [block for block in blocks("sh") if "protoc" in block]
    run("sh", "-ec", generate, cwd=tmp_path)
    assert run(sys.executable, ROOT / "examples/read_mostly.py", f"127.0.0.1:{server.port('grpc')}",
               env=os.environ | {"PYTHONPATH": str(tmp_path / "stubs")}) == OUTPUT


def test_the_guide_quotes_the_examples():
    def unindented(text):
        return re.sub(r"(?m)^ +", "", text)

    for language, name in ("cpp", "read_mostly.cc"), ("python", "read_mostly.py"):
        assert blocks(language)
        for block in blocks(language):
            assert unindented(block) in unindented((ROOT / "examples" / name).read_text())

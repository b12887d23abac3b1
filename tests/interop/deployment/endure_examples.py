"""The starts that need Go or downloads. `scripts/endure examples` runs this, and ctest does not."""

import pytest

from starts import ADDRESS, check_start, commands


@pytest.mark.parametrize("name", ["start.go", "start.js", "start.sh"])
def test_the_start(name, tmp_path, server, cache):
    check_start(commands(f"examples/{name}"), tmp_path, server, cache)


def test_the_go_start_under_another_module_path(tmp_path, server, cache):
    check_start(f"""
        app=$PWD/go/src/example.com/app
        mkdir -p "$app"
        {commands("module=example.com/app")}
        sed s,lull.invalid/lull/v1,example.com/app/lullv1, examples/start.go >"$app/main.go"
        GO111MODULE=off GOPATH=$PWD/go:/usr/share/gocode go run "$app/main.go" {ADDRESS}
        """, tmp_path, server, cache)

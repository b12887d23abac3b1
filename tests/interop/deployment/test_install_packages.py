"""scripts/install-packages, with a stand-in for apt that installs into a scratch root."""

import os
import shutil

import pytest

from helpers.support import ROOT, run

# It runs a service's postinst, as debhelper writes them, on the path that apt would give it.
APT_GET = """#!/bin/sh
echo "apt-get $*"
PATH=/usr/sbin:/usr/bin:/sbin:/bin
for word; do case $word in DPkg::Path=*) PATH=${word#*=} ;; update) exit ;; esac; done
export DPKG_MAINTSCRIPT_PACKAGE=sample
update-rc.d sample defaults
if deb-systemd-helper --quiet was-enabled sample.service; then
  deb-systemd-helper enable sample.service
fi
"""
FILES = {
    "bin/apt-get": APT_GET,
    "bin/sudo": '#!/bin/sh\nexec "$@"\n',
    "lib/systemd/system/sample.service": "[Install]\nWantedBy=multi-user.target\n",
    "etc/init.d/sample": "### BEGIN INIT INFO\n# Default-Start: 2\n### END INIT INFO\n",
    "scripts/packages.txt": "[present]\nabsent-a|dpkg bash\n[absent]\nabsent-a|absent-b dpkg\n"}


@pytest.fixture
def run_in_root(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    environment = {"PATH": f"{tmp_path}/bin:{os.defpath}", "DPKG_ROOT": str(tmp_path),
                   "DPKG_ADMINDIR": "/var/lib/dpkg"}
    return lambda program, *words: run(tmp_path / program, *words, env=environment)


def start_links(root):
    return sorted(path.name for pattern in ("rc?.d/S*", "systemd/system/*/*")
                  for path in (root / "etc").glob(pattern))


def test_any_one_of_the_alternatives_will_do(run_in_root):
    assert run_in_root("scripts/install-packages", "present") == ""
    request = run_in_root("scripts/install-packages", "absent").splitlines()[-1].split()
    assert "satisfy" in request and request[-1] == "absent-a|absent-b" and "dpkg" not in request


def test_apt_alone_enables_a_service(run_in_root, tmp_path):
    run_in_root("bin/apt-get", "install")
    assert start_links(tmp_path) == ["S01sample", "sample.service"]


def test_no_service_is_enabled_now_or_by_an_upgrade(run_in_root, tmp_path):
    run_in_root("scripts/install-packages", "absent")
    assert start_links(tmp_path) == []
    run_in_root("bin/apt-get", "upgrade")
    assert start_links(tmp_path) == []

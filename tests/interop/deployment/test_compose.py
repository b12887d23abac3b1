"""The Compose file, as far as it can be checked without a container engine."""

import re

import yaml

from helpers.server_process import run_tool
from helpers.support import ROOT


def test_the_compose_file_agrees_with_the_image_and_the_configurations():
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    image = dict(re.findall(r"(LULL_\w+)=(\S+)", re.search(
        r"^ENV (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)[1]))
    listening = set()
    for name in "lull-1", "lull-2", "lull-3":
        variables = image | services[name]["environment"] | {"LULL_AUTH_TOKEN": "secret"}
        settings = run_tool("lull-server", "--check-config", environment=variables)
        assert all(variable in settings for variable in variables)
        listening |= {f"{name}:{port}" for port in re.findall(r"-port = (\d+)", settings)}
    for sample in "haproxy.cfg", "prometheus.yml", "twemproxy.yml":
        used = set(re.findall(r"lull-\d:\d+", (ROOT / "config" / sample).read_text()))
        assert used and used <= listening
    mounts = [volume.split(":")[0] for service in services.values()
              for volume in service.get("volumes", [])]
    assert mounts and all((ROOT / path).is_file() for path in mounts)

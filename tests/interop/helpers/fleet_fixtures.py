"""Several nodes, and the shipped proxy configurations in front of them."""

import re
import socket
import subprocess

import pytest

from helpers.support import PATIENCE, ROOT, wait_until

SAMPLE_PORTS = {"grpc": 50051, "resp": 6379, "memcache": 11211, "admin": 9180}


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Fleet:
    """Nodes 1 and up, each of which keeps its ports when it is started again."""

    def __init__(self, start_server, hold_port, size):
        self._start_server = start_server
        self.ports = {number: {name: hold_port() for name in SAMPLE_PORTS}
                      for number in range(1, size + 1)}
        self.nodes = {}
        for number in self.ports:
            self.start(number)

    def start(self, number, *more_flags):
        flags = [f"--{name}-port={port}" for name, port in self.ports[number].items()]
        self.nodes[number] = self._start_server("--workers", 1, *flags, *more_flags)

    def list(self, protocol="grpc"):
        return ", ".join(f"127.0.0.1:{ports[protocol]} node-{number}"
                         for number, ports in self.ports.items())

    def localize(self, sample):
        """Points a configuration at these nodes."""
        text = (ROOT / "config" / sample).read_text()
        for number, ports in self.ports.items():
            for name, port in SAMPLE_PORTS.items():
                text = text.replace(f"lull-{number}:{port}", f"127.0.0.1:{ports[name]}")
            text = text.replace(f"id {number} port 9180", f"id {number} port {ports['admin']}")
        assert not re.search(r"lull-\d", text)
        return text


@pytest.fixture
def fleet(start_server, hold_port):
    return Fleet(start_server, hold_port, 3)


@pytest.fixture
def start_proxy(cleanup, tmp_path, hold_port):
    """Moves the sample's ports to free ones, which it returns. The command ends with the file."""
    def start(command, configuration, *sample_ports):
        ports = [hold_port() for _ in sample_ports]
        for sample, port in zip(sample_ports, ports):
            configuration = re.sub(rf":{sample}(?!\d)", f":{port}", configuration)
        path = tmp_path / f"proxy-{ports[0]}"
        path.write_text(configuration)
        log = cleanup.enter_context(open(path.with_suffix(".log"), "w"))
        process = subprocess.Popen([*map(str, command), path], stdin=subprocess.DEVNULL, stdout=log,
                                   stderr=log)
        cleanup.callback(process.wait, PATIENCE)
        cleanup.callback(process.kill)

        def ready():
            assert process.poll() is None, path.with_suffix(".log").read_text()
            return all(map(listens, ports))

        wait_until(ready, command[0])
        return ports
    return start

"""twemproxy and Lull's own clients place keys alike."""

import itertools
import re

import pytest

from helpers.memcached_wire import Wire as MemcachedWire
from helpers.redis_wire import OK, Wire as RedisWire
from helpers.server_process import run_tool
from helpers.support import wait_until

TAG = "--hash-tag", "{}"
ODD_KEYS = ["{user:%d}:name", "a{%d}b{c}", "{}%d", "{%d", "}%d{x}", "{{%d}}", "é%d"]


@pytest.fixture
def start_twemproxy(start_proxy, hold_port):
    """Returns its Redis and memcached ports."""
    def start(configuration):
        command = ["/usr/sbin/nutcracker", "--stats-addr", "127.0.0.1",
                   "--stats-port", hold_port(), "-c"]
        return start_proxy(command, configuration, 22121, 22122)
    return start


@pytest.fixture
def replay(loadgen, tmp_path):
    """Reads each key once and checks its value, or writes it if it is missing. Returns the hits."""
    def run(keys, url, *flags):
        trace = tmp_path / "keys"
        trace.write_text("".join(f"{key}\n" for key in keys))
        report = loadgen("--target", url, "--trace", trace, "--trace-format=keys", "--depth=256",
                         "--value-size", 16, "--set-on-miss", "--timeout", "30s", *flags).report()
        assert report["reads"]["ops"] == len(keys)
        return report["hits"]
    return run


def patient(configuration):
    """A busy test machine is not to get a node ejected."""
    return configuration.replace("timeout: 500\n", "timeout: 30000\n")


def odd_keys(count):
    return [pattern % i for pattern, i in itertools.product(ODD_KEYS, range(count))]


@pytest.mark.unsanitized
def test_each_finds_100_000_keys_of_the_other(fleet, start_twemproxy, replay, closing):
    redis, memcached = start_twemproxy(patient(fleet.localize("twemproxy.yml")))
    keys = [*odd_keys(1000), *(f"key:{i}" for i in range(93_000))]
    direct = f"grpc://{fleet.list()}"

    assert replay(keys, f"redis://127.0.0.1:{redis}") == 0
    assert replay(keys, direct, *TAG) == 100_000
    sizes = [closing(RedisWire(ports["resp"]))("DBSIZE") for ports in fleet.ports.values()]
    assert sum(sizes) == 100_000 and min(sizes) > 25_000

    assert run_tool("lull-cli", "--server", fleet.list(), "flush") == "100000\n"
    assert replay(keys, direct, *TAG) == 0
    assert replay(keys, f"redis://127.0.0.1:{redis}") == 100_000
    assert replay(keys, f"memcache://127.0.0.1:{memcached}") == 100_000


@pytest.mark.parametrize("weights, named", [((1, 2, 7), True), ((3, 1, 1), False)])
def test_weights_and_default_names_agree(fleet, start_twemproxy, replay, closing, weights, named):
    configuration = re.sub(r":1 node-(\d)", lambda found: f":{weights[int(found[1]) - 1]}"
                           + f" node-{found[1]}" * named, patient(fleet.localize("twemproxy.yml")))
    redis, _ = start_twemproxy(configuration)
    servers = re.findall(r"- (127.*)", configuration)[:3]
    keys = odd_keys(300)
    assert replay(keys, f"redis://127.0.0.1:{redis}") == 0
    assert replay(keys, f"redis://{','.join(reversed(servers))}", *TAG) == len(keys)

    # A node without a name is known to twemproxy by the address that twemproxy has for it.
    names = [server.split()[1] if named else server.rsplit(":", 1)[0] for server in servers]
    nodes = ",".join(f"127.0.0.1:{ports['grpc']}:{weight} {name}"
                     for ports, weight, name in zip(fleet.ports.values(), weights, names))
    assert replay(keys, f"grpc://{nodes}", "--mode", "unary", *TAG) == len(keys)
    assert closing(RedisWire(redis)).ask("SET", "{a}b", "tagged") == OK
    assert run_tool("lull-cli", "--server", nodes, *TAG, "get", "{a}b") == "tagged"


def test_it_ejects_a_dead_node_and_takes_it_back(fleet, start_twemproxy, closing):
    configuration = patient(fleet.localize("twemproxy.yml"))
    ports = start_twemproxy(configuration.replace("retry_timeout: 5000", "retry_timeout: 1000"))
    redis, memcached = closing(RedisWire(ports[0])), closing(MemcachedWire(ports[1]))
    writes = [["SET", f"key:{i}", i] for i in range(300)]
    assert redis.pipeline(writes) == [OK] * 300
    lost = closing(RedisWire(fleet.ports[2]["resp"]))("KEYS", "*")

    def memcached_stores():
        memcached.send(b"set %s 0 0 1\r\nm\r\n" % lost[0])
        return memcached.line() == b"STORED\r\n"

    fleet.nodes[2].kill()
    for _, key, value in writes:
        assert key.encode() in lost or redis("GET", key) == b"%d" % value
    wait_until(lambda: redis.pipeline(writes) == [OK] * 300, "the Redis pool to eject it")
    wait_until(memcached_stores, "the memcached pool to eject it")

    fleet.start(2)
    node = closing(RedisWire(fleet.ports[2]["resp"]))
    wait_until(lambda: redis.pipeline(writes) == [OK] * 300
               and sorted(node("KEYS", "*")) == sorted(lost), "the node to have its keys again")

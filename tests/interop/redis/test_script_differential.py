"""Lull and redis-server run the same scripts, and must give the same replies."""

import hashlib
import re
from pathlib import Path

import pytest


def corpus():
    text = re.sub(r"(?m)^--.*\n", "", Path(__file__).with_name("scripts.lua").read_text())
    for block in text.strip().split("\n\n"):
        yield from re.findall(r"(?m)^> (.*)", block) or [block]


def sha(source):
    return hashlib.sha1(source.encode()).hexdigest()


@pytest.fixture(params=[2, 3], ids=["resp2", "resp3"])
def wires(request, wire, open_wire, reference_port):
    both = wire, open_wire(reference_port)
    for each in both:
        each("HELLO", request.param)
    return both


def compare(wires, *commands):
    ours, theirs = (wire.pipeline(commands) for wire in wires)
    assert ours == theirs, commands


def test_corpus(wires):
    scripts = list(corpus())
    assert len(scripts) > 90
    words = [2, "a", "b", 5, "text"]
    for source in scripts:
        for run in ([["EVAL", source, *words]],
                    [["EVAL_RO", source, *words]],
                    [["SCRIPT", "LOAD", source], ["EVALSHA", sha(source), *words]],
                    [["MULTI"], ["EVAL", source, *words], ["GET", "b"], ["EXEC"]]):
            compare(wires, ["FLUSHALL"], ["SET", "a", 10], *run, ["MGET", "a", "b"])


def test_commands_about_scripts(wires):
    one, absent = sha("return 1"), "f" * 40
    compare(
        wires,
        ["EVALSHA", one, 0], ["EVAL", "return 1", 0], ["EVALSHA", one.upper(), 0],
        ["EVALSHA_RO", one, 0], ["EVALSHA_RO", absent, 0], ["EVALSHA", "short", 0],
        ["SCRIPT", "EXISTS", one, absent, ""], ["SCRIPT", "FLUSH", "x"],
        ["SCRIPT", "FLUSH", "SYNC", "x"], ["SCRIPT", "FLUSH", "async"], ["SCRIPT", "EXISTS", one],
        ["EVAL", "return 1"], ["EVAL", "return 1", "x"], ["EVAL", "return 1", -1],
        ["EVAL", "return 1", 2, "a"], ["EVAL", "", 0], ["SCRIPT"], ["SCRIPT", "LOAD"],
        ["SCRIPT", "EXISTS"], ["SCRIPT", "nosuch"],
        ["COMMAND", "GETKEYS", "EVAL", "return 1", 2, "a", "b", "c"],
        ["COMMAND", "GETKEYS", "EVALSHA", one, 0],
        ["MULTI"], ["SCRIPT", "LOAD", "return 1"], ["EVALSHA", one, 0], ["SCRIPT", "FLUSH"],
        ["EVALSHA", one, 0], ["EXEC"],
        ["WATCH", "w"], ["EVAL", "redis.call('set', 'w', 1)", 0], ["MULTI"], ["PING"], ["EXEC"])
    compare(wires, ["SCRIPT", "DEBUG", "NO"])  # Redis refuses it in a pipeline


def test_command_statistics(wires):
    def counts(wire):
        return sorted(re.findall(rb"cmdstat_(\S+):calls=(\d+),.*(rejected.*)",
                                 wire("INFO", "commandstats")))

    compare(wires, *(["EVAL", source, 0] for source in [
        "redis.call('set', 'a', 'x') return redis.call('get', 'a')", "redis.pcall('incr', 'a')",
        "redis.call('incr', 'a')", "redis.pcall('get')", "redis.pcall('multi')", "return +"]),
        ["EVAL_RO", "redis.pcall('del', 'a')", 0], ["EVALSHA", "f" * 40, 0])
    assert counts(wires[0]) == counts(wires[1])

"""The same bytes go to Lull and to a real memcached, and the replies must be the same."""

import random
import re

import pytest

from helpers.memcached_commands import CURRENT_CAS, OLDER_CAS, Commands
from helpers.memcached_wire import NO_OP, set_command
from helpers.support import MIB

COUNTS = ["cas_hits", "cas_misses", "cas_badval", "delete_hits", "delete_misses", "incr_hits",
          "incr_misses", "decr_hits", "decr_misses", "touch_misses"]


class Side:
    """One server, whose replies are rid of the two things that must differ: CAS values and time."""

    def __init__(self, wire):
        self.wire = wire
        self._ordinals = {b"0": 0}
        # From here on, CAS value 1 is older than any item's.
        assert wire.ask(set_command(b"first", b"")) == b"STORED\r\n"

    def run(self, key, commands, chooser):
        """Sends a pipeline, cut at random. Only its first command may want a CAS value."""
        text = "".join(command + NO_OP.decode() for command in commands)
        if wants_cas(text):
            found = re.search(rb" cas=(\d+)", self.wire.ask(b"me " + key.encode("latin-1")))
            cas = int(found[1]) if found else 2
            text = text.replace(CURRENT_CAS, str(cas)).replace(OLDER_CAS, str(cas - 1))
        data = text.encode("latin-1")
        cuts = sorted(chooser.choices(range(len(data)), k=chooser.choice([0, 1, 5, 20])))
        for start, end in zip([0, *cuts], [*cuts, len(data)]):
            self.wire.send(data[start:end])
        return [self.normalise(self.wire.replies()) for _ in commands]

    def normalise(self, reply):
        reply = re.sub(rb"(?m)^(VALUE [^ ]+ \d+ \d+ )(\d+)", self._number_cas, reply)
        reply = re.sub(rb"( c)(\d+)", self._number_cas, reply)
        return re.sub(rb" t(\d+)", round_ttl, reply)

    def _number_cas(self, match):
        """By first appearance, so that the servers must agree on when a value changes."""
        return b"%s#%d" % (match[1], self._ordinals.setdefault(match[2], len(self._ordinals)))


def wants_cas(command):
    return CURRENT_CAS in command or OLDER_CAS in command


def round_ttl(match):
    """memcached's TTL wraps around when it is negative."""
    seconds = int(match[1])
    return b" t%d" % (0 if seconds >= 2**31 else round(seconds, -3))


@pytest.mark.parametrize("seed", range(6))
def test_random_commands(memcache, real_memcached, seed):
    chooser = random.Random(seed)
    commands = Commands(chooser)
    lull, real = Side(memcache), Side(real_memcached)
    for _ in range(600):
        key, first = commands.any()
        rest = (commands.any()[1] for _ in range(chooser.choice([0, 2, 20])))
        pipeline = [first, *(command for command in rest if not wants_cas(command))]
        for command, ours, theirs in zip(pipeline, lull.run(key, pipeline, chooser),
                                         real.run(key, pipeline, chooser)):
            assert ours == theirs, command
    ours, theirs = memcache.stats(), real_memcached.stats()
    assert {name: ours[name] for name in COUNTS} == {name: theirs[name] for name in COUNTS}


TOO_LARGE = b"x" * (MIB + 1)
LONG_OPAQUE = b"O" + b"o" * 32
SCRIPTS = {
    "hit before": [
        b"ms k 1\r\nx", b"mg k h u", b"mg k h", b"mg k h u", b"ms k 1\r\ny", b"mg k h",
        b"ms k 1\r\nz", b"touch k 1000", b"mg k h", b"mg new N1000 h", b"mg new h"],
    "order of N and T": [
        b"ma b N1000 T0 t", b"mg b t", b"ma c T1000 N0 t", b"mg c t",
        b"ma d t N1000", b"ma e N0 T-1 v", b"mg e"],
    "base64 keys": [
        b"ms AAEgDQr/ 1 b k\r\nx", b"mg AAEgDQr/ b k v", b"mg AAEgDQr/ k v", b"md AAEgDQr/ k b",
        b"mg AAEgDQr/ k b", b"ms YQ== 1 b\r\n1", b"ms YWI= 1 b\r\n2", b"get a ab",
        b"ma YWI= b k v", b"mg YQ b", b"mg ==== b", b"ms Y 1 b\r\nx", b"md Y b", b"me Y b",
        b"me Yg== b"],
    "opaque too long": [
        b"mg k " + LONG_OPAQUE, b"ms k 1 q %s\r\nx" % LONG_OPAQUE, b"md k " + LONG_OPAQUE,
        b"ma k " + LONG_OPAQUE, b"get k"],
    "too large": [
        set_command(b"k", b"old"), b"add k 0 0 %d\r\n%s" % (len(TOO_LARGE), TOO_LARGE), b"get k",
        set_command(b"k", TOO_LARGE), b"get k", set_command(b"k", b"old"),
        b"ms k %d q\r\n%s" % (len(TOO_LARGE), TOO_LARGE), b"get k",
        b"set k 0 0 %d noreply\r\n%s" % (len(TOO_LARGE), TOO_LARGE),
        set_command(b"k", b"x" * 600_000), b"append k 0 0 600000\r\n" + b"y" * 600_000, b"mg k s"],
    "long multiget": [
        set_command(b"k", b"v"), b"get" + b" k absent" * 20_000, b"gets" + b" k" * 20_000 + b"  "],
    "overlong key among others": [set_command(b"k", b"v"), b"get k " + b"k" * 251 + b" k"],
    "stats": [
        b"stats items", b"stats slabs", b"stats sizes", b"stats reset", b"stats cachedump",
        b"stats cachedump x 1", b"stats cachedump 64 1", b"stats cachedump 9 1"],
}


@pytest.mark.flags("--max-value-size", "1MiB")
@pytest.mark.parametrize("name", SCRIPTS)
def test_script(memcache, real_memcached, name):
    transcripts = []
    for wire in memcache, real_memcached:
        replies = (wire.ask(command) for command in SCRIPTS[name])
        transcripts.append([re.sub(rb"(?m)^(VALUE k 0 1|STAT total_malloced) \d+", rb"\1", reply)
                            for reply in replies])
    assert transcripts[0] == transcripts[1]

"""The same packets go to Lull and to a real memcached, and the responses must be the same."""

import functools
import random
import time

import pytest

from helpers.memcached_packets import (
    DO_NOT_CREATE, END, HEADER, BinaryWire, Op, Status, arithmetic, packet, storage, timed)
from helpers.support import MIB

TEXT_KEYS = [b"a", b"b", b"two words", b"\r\n\0\xff", b"k" * 250]
COUNTER_KEYS = [b"m", b"n"]
TEXTS = [b"", b"x", b"x\r\n", b"\x80\0", b"v" * 1500, b"w" * 40_000]
NUMBERS = [0, 1, 9, 10, 2**32, 2**63, 2**64 - 1]
COUNTS = [b"%d" % number for number in NUMBERS] + [b"", b"x", b"-1", b"007", b" 12", b"%d" % 2**64]
EXPTIMES = [0, 0, 0, 1000, 30 * 86400, 30 * 86400 + 1, int(time.time()) + 50_000]
FIGURES = ["cmd_set", "cmd_get", "cmd_touch", "cmd_flush", "get_hits", "get_misses", "cas_hits",
           "cas_misses", "cas_badval", "delete_hits", "delete_misses", "incr_hits", "incr_misses",
           "decr_hits", "decr_misses", "touch_hits", "touch_misses"]


def random_request(chooser):
    """Returns a key, and a function that makes a packet of a CAS value and an opaque.

    Counters have keys of their own, and nothing is appended to them: memcached pads one that
    shrinks.
    """
    pick = chooser.choice
    counter = chooser.random() < 0.3
    key, value = (pick(COUNTER_KEYS), pick(COUNTS)) if counter else (pick(TEXT_KEYS), pick(TEXTS))
    exptime = pick(EXPTIMES)
    stores = [Op.SET, Op.SET, Op.SETQ, Op.ADD, Op.ADDQ, Op.REPLACE, Op.REPLACEQ]
    choices = [
        *[(storage, pick(stores), key, value, pick([0, 1, 2**32 - 1]), exptime)] * 3,
        *[(packet, pick([Op.GET, Op.GETQ, Op.GETK, Op.GETKQ]), key)] * 2,
        (timed, pick([Op.TOUCH, Op.GAT, Op.GATQ, Op.GATK, Op.GATKQ]), key, exptime),
        (packet, pick([Op.DELETE, Op.DELETEQ]), key),
        *[(arithmetic, pick([Op.INCR, Op.INCRQ, Op.DECR, Op.DECRQ]), key, pick(NUMBERS),
           pick(NUMBERS), pick([exptime, DO_NOT_CREATE]) if counter else DO_NOT_CREATE)
          ] * (4 if counter else 1)]
    if not counter:
        choices.append((packet, pick([Op.APPEND, Op.APPENDQ, Op.PREPEND, Op.PREPENDQ]), key, value))
    if chooser.random() < 0.04:
        choices = [(packet, pick([Op.FLUSH, Op.FLUSHQ, Op.NOOP, Op.VERBOSITY])),
                   (timed, pick([Op.FLUSH, Op.FLUSHQ]), b"", 0),
                   (packet, pick([Op.UNASSIGNED, 0x25, 0xff]), b"", value),
                   (packet, Op.STAT, b"nothing")]
    return key, functools.partial(*pick(choices))


class Side:
    """One server, whose responses are rid of what must differ: CAS values and padding."""

    def __init__(self, wire):
        self.wire = wire
        self._ordinals = {0: 0}

    def run(self, key, makers, cas_offset, cuts):
        """The first request gets the key's CAS value plus `cas_offset`, unless that is None."""
        cas = 0 if cas_offset is None else self.wire.ask(packet(Op.GET, key))[0].cas + cas_offset
        data = b"".join(make(cas=0 if number else cas, opaque=number)
                        for number, make in enumerate(makers)) + END
        places = sorted(cut % len(data) for cut in cuts)
        for start, end in zip([0, *places], [*places, len(data)]):
            self.wire.send(data[start:end])
        return list(map(self.normalise, self.wire.responses()))

    def normalise(self, response):
        """Numbers CAS values as they appear, so the servers must agree on when one changes."""
        return response._replace(
            cas=self._ordinals.setdefault(response.cas, len(self._ordinals)),
            value=response.value.rstrip(b" ") if response.extras else response.value)


@pytest.fixture
def dial_both(closing, memcache_port, real_memcached_port):
    return lambda: [closing(BinaryWire(port)) for port in (memcache_port, real_memcached_port)]


@pytest.mark.flags("--max-value-size", "1MiB")
@pytest.mark.parametrize("seed", range(3))
def test_random_packets(dial_both, seed):
    chooser = random.Random(seed)
    lull, real = map(Side, dial_both())
    seen = set()
    for _ in range(500):
        keys, makers = zip(*(random_request(chooser) for _ in range(chooser.choice([1, 2, 20]))))
        cuts = [chooser.randrange(chooser.choice([60, MIB])) for _ in range(chooser.choice([0, 4]))]
        round_ = keys[0], makers, chooser.choice([None, 0, 0, 1]), cuts
        ours = lull.run(*round_)
        assert ours == real.run(*round_), makers
        seen.update(response.status for response in ours)
    assert seen == {Status.OK, Status.NOT_FOUND, Status.EXISTS, Status.NOT_STORED,
                    Status.NOT_A_NUMBER, Status.UNKNOWN_COMMAND}
    ours, theirs = lull.wire.stats(), real.wire.stats()
    assert {name: ours[name] for name in FIGURES} == {name: theirs[name] for name in FIGURES}


@pytest.mark.flags("--max-value-size", "1MiB")
def test_values_over_the_limit_and_sections_of_statistics(dial_both):
    too_large, half = bytes(MIB + 1), bytes(600_000)
    script = [storage(Op.SET, b"k", b"old")]
    for refused in (storage(Op.ADD, b"k", too_large), storage(Op.REPLACEQ, b"k", too_large),
                    packet(Op.APPEND, b"k", too_large), storage(Op.SETQ, b"k", too_large)):
        script += [refused, packet(Op.GET, b"k")]
    script += [packet(Op.STAT, section) for section in (b"sizes", b"reset")]
    script += [storage(Op.SET, b"k", half), packet(Op.PREPENDQ, b"k", half)]
    ours, theirs = ([list(map(side.normalise, side.wire.ask(request))) for request in script]
                    for side in map(Side, dial_both()))
    assert ours == theirs


def test_what_ends_a_connection(dial_both):
    for ending in [
            packet(Op.QUIT), packet(Op.QUITQ), packet(Op.QUIT, b"k"), b"mn\r\n".ljust(HEADER.size),
            packet(Op.GET), packet(Op.GETQ, b"k" * 251), packet(Op.GET, b"k", b"v"),
            packet(Op.SET, b"k", b"v"), storage(Op.SETQ, b"", b"v"), timed(Op.DELETE, b"k", 0),
            storage(Op.APPEND, b"k", b"v"), timed(Op.INCR, b"k", 1), packet(Op.TOUCH, b"k"),
            packet(Op.FLUSH, extras=b"1"), packet(Op.NOOP, value=b"v"), packet(Op.VERSION, b"k"),
            timed(Op.STAT, b"", 0), HEADER.pack(0x80, Op.GET, 2, 0, 0, 0, 1, 7, 0) + b"kk"]:
        transcripts = []
        for wire in dial_both():
            assert wire.ask() == []
            wire.send(ending + END)
            transcripts.append(wire.rest())
        assert transcripts[0] == transcripts[1], ending

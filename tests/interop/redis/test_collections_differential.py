"""Lull and redis-server get the same commands on collections, and must give the same replies."""

import random
import re

import pytest

from helpers.redis_collections import KEYS, LEXICAL, CollectionCommands
from helpers.redis_wire import Reply, plain

UNORDERED = {"HKEYS", "HVALS", "SMEMBERS", "SUNION", "SINTER", "SDIFF", "SSCAN", "KEYS", "SCAN"}
UNORDERED_PAIRS = {"HGETALL", "HSCAN", "ZSCAN"}
LARGE_FORMS = {"hash": b"hashtable", "set": b"hashtable", "zset": b"skiplist", "list": b"quicklist"}
READ_ALL = {"hash": ["HGETALL"], "set": ["SMEMBERS"], "zset": ["ZRANGE", 0, -1, "WITHSCORES"],
            "list": ["LRANGE", 0, -1], "string": ["GET"], "none": ["GET"]}


def in_order(name, reply):
    if not isinstance(reply.value, list):
        return reply
    if name.endswith("SCAN") and isinstance(reply.value[-1].value, list):
        return Reply(reply.kind, [reply.value[0], sorted_elements(name, reply.value[1])])
    return sorted_elements(name, reply)


def sorted_elements(name, reply):
    if name in UNORDERED_PAIRS:
        return Reply(reply.kind, sorted(zip(reply.value[::2], reply.value[1::2], strict=True)))
    return Reply(reply.kind, sorted(reply.value)) if name in UNORDERED else reply


class Pair:
    def __init__(self, lull, redis):
        self.lull, self.redis = lull, redis
        # Later releases write fewer digits, and word some errors anew.
        self._exact = b"redis_version:7.0." in redis("INFO", "server")
        self.answered = set()  # the commands that have given something other than an error

    def compare(self, commands):
        replies = zip(commands, self.lull.pipeline(commands), self.redis.pipeline(commands))
        for command, ours, theirs in replies:
            name = command[0]
            if not self._exact and ours.kind == theirs.kind == "-":
                continue
            if name.startswith("Z"):
                theirs = self._with_our_scores(theirs, respell=name == "ZSCAN" or not self._exact)
            assert in_order(name, ours) == in_order(name, theirs), command
            if ours.kind != "-":
                self.answered.add(name.lower())

    def compare_contents(self, keys):
        for key in keys:
            name, *rest = READ_ALL[self.redis("TYPE", key).decode()]
            self.compare([["TYPE", key], ["EXPIRETIME", key], [name, key, *rest]])

    def _with_our_scores(self, reply, respell):
        """ZSCAN spells a whole score in one way or another, as the set is small or large."""
        if isinstance(reply.value, list):
            return Reply(reply.kind, [self._with_our_scores(each, respell)
                                      for each in reply.value])
        if reply.value == b"-0":  # Lull has one zero
            return Reply(reply.kind, b"0")
        if respell and reply.kind in "$," and re.fullmatch(rb"[-+.e\d]+", reply.value or b""):
            return Reply(reply.kind, b"%.17g" % float(reply.value))
        return reply


@pytest.fixture(params=[2, 3], ids=["resp2", "resp3"])
def pair(request, wire, open_wire, reference_port):
    pair = Pair(wire, open_wire(reference_port))
    pair.lull("HELLO", request.param)
    pair.redis("HELLO", request.param)
    return pair


def commands_in(wire, *groups):
    docs = wire("COMMAND", "DOCS")
    return {name.decode() for name, doc in zip(docs[::2], docs[1::2]) if doc[3].decode() in groups}


def collection_commands(wire):
    return commands_in(wire, "hash", "set", "sorted-set", "list")


def test_random_commands_as_collections_grow_and_shrink(pair, request):
    commands = CollectionCommands(random.Random(request.node.name))
    keys = [*sum(KEYS.values(), []), LEXICAL]
    forms = {key: [] for key in keys}
    for _ in range(8):
        for resize in commands.grow, commands.shrink:
            pair.compare(resize())
            for key in keys:
                forms[key].append(pair.lull("OBJECT", "ENCODING", key))
            pair.compare([commands.any() for _ in range(300)])
            pair.compare_contents(keys)
    assert collection_commands(pair.lull) - pair.answered == set()
    for kind, large in LARGE_FORMS.items():
        changes = {change for key in KEYS[kind] for change in zip(forms[key], forms[key][1:])}
        assert {(large, b"listpack"), (b"listpack", large)} <= changes, kind


# Whatever the key `k` holds has one element, so even the random choices are known.
ON_ANY_TYPE = """
    GET k; MGET k o; GETDEL k; STRLEN k; GETRANGE k 0 1; SUBSTR k 0 1; APPEND k x; SETRANGE k 1 x;
    SET k v; SET k v NX; SET k v XX; SET k v GET; SET k v NX GET; SET k v KEEPTTL; SETNX k v;
    GETSET k v; GETEX k; GETEX k PERSIST; GETEX k EX 0; MSET k v; MSETNX k v; INCR k; DECR k;
    INCRBY k 2; DECRBY k 2; INCRBY k x; INCRBYFLOAT k 1; INCRBYFLOAT k x; GETBIT k 1; SETBIT k 1 1;
    BITCOUNT k; BITCOUNT k 0 1; DEL k; UNLINK k o; EXISTS k k; TOUCH k; RENAME k o; RENAME o k;
    RENAMENX k n; RENAMENX o k; COPY k n; COPY k o REPLACE; COPY o k; COPY o k REPLACE; MOVE k 1;
    EXPIRE k 0; EXPIREAT k 99999999999 GT; PERSIST k; KEYS *; DBSIZE; SCAN 0 TYPE hash;
    HGET k m; HMGET k m x; HGETALL k; HKEYS k; HVALS k; HLEN k; HSTRLEN k m; HEXISTS k m;
    HSET k f v; HMSET k f v; HSETNX k m v; HDEL k m; HINCRBY k m 1; HINCRBYFLOAT k m 1; HSCAN k 0;
    HRANDFIELD k; HRANDFIELD k 3; HRANDFIELD k -3 WITHVALUES; HRANDFIELD k 3 WITHVALUES;
    SADD k x; SREM k m; SMEMBERS k; SISMEMBER k m; SMISMEMBER k m x; SCARD k; SPOP k; SPOP k 2;
    SRANDMEMBER k; SRANDMEMBER k 2; SRANDMEMBER k -2; SMOVE k n m; SMOVE s k m; SMOVE k k m;
    SMOVE n k m; SSCAN k 0; SUNION s k; SINTER n k; SDIFF k n; SUNIONSTORE k s; SINTERSTORE k n;
    SDIFFSTORE n k; SUNIONSTORE k k s; SINTERCARD 2 k s; SINTERCARD 1 k LIMIT x;
    ZADD k 2 x; ZADD k XX INCR 1 m; ZINCRBY k 1 m; ZREM k m; ZSCORE k m; ZMSCORE k m x; ZCARD k;
    ZCOUNT k 0 5; ZLEXCOUNT k - +; ZRANK k m; ZREVRANK k m; ZRANGE k 0 -1; ZREVRANGE k 0 -1;
    ZRANGEBYSCORE k 0 5; ZREVRANGEBYSCORE k 5 0; ZRANGEBYLEX k - +; ZREVRANGEBYLEX k + -;
    ZREMRANGEBYRANK k 0 0; ZREMRANGEBYSCORE k 0 5; ZREMRANGEBYLEX k - +; ZPOPMIN k; ZPOPMAX k 2;
    ZSCAN k 0; ZRANDMEMBER k; ZRANDMEMBER k -2 WITHSCORES; ZUNION 2 k s; ZINTER 2 k s; ZDIFF 1 k;
    ZUNIONSTORE k 1 s; ZINTERSTORE n 2 k s; ZDIFFSTORE k 1 n; ZINTERCARD 1 k; ZRANGESTORE n k 0 -1;
    ZRANGESTORE k n 0 -1;
    LPUSH k x; RPUSH k x; LPUSHX k x; RPUSHX k x; LPOP k; RPOP k 2; LPOP k 0; LLEN k; LINDEX k 0;
    LRANGE k 0 -1; LSET k 0 x; LTRIM k 1 0; LREM k 0 m; LINSERT k AFTER m x; LPOS k m;
    LMOVE k n LEFT LEFT; LMOVE k k LEFT RIGHT; RPOPLPUSH l k; RPOPLPUSH n k"""
HOLDERS = {"none": "DEL k", "string": "SET k 1", "hash": "HSET k m 1", "set": "SADD k m",
           "zset": "ZADD k 1 m", "list": "RPUSH k m"}


def script(text):
    return [command.split() for command in text.split(";")]


def test_every_command_on_every_type(pair):
    cases = script(ON_ANY_TYPE)
    assert collection_commands(pair.lull) <= {name.lower() for name, *_ in cases}
    for kind, holder in HOLDERS.items():
        name, *rest = READ_ALL[kind]
        before = script(f"FLUSHALL; {holder}; EXPIREAT k 9999999999; SET o 1; SADD s m; RPUSH l m")
        after = [[name, "k", *rest], *script("TYPE k; EXPIRETIME k; TYPE n; EXPIRETIME n; DBSIZE")]
        pair.compare([command for case in cases for command in [*before, case, *after]])


@pytest.mark.parametrize("pair", [3], indirect=True)
def test_what_breaks_a_watch(pair):
    for between in ["HSET h f 1", "HSETNX h f 2", "HDEL h x", "HDEL h f", "HGET h f", "SADD s m",
                    "SADD s x", "SREM s x", "SPOP s 0", "SMOVE s n m", "SUNIONSTORE s s",
                    "SUNIONSTORE n x", "SADD n m; SREM n m", "ZADD z 1 m", "ZADD z 2 m",
                    "ZREMRANGEBYSCORE z 5 6", "LPOP l 0", "LPOP l", "LSET l 0 m", "LPUSHX n m",
                    "LPUSH s m", "COPY h n", "EXPIRE z 1000"]:
        pair.compare(script("FLUSHALL; HSET h f 1; SADD s m; ZADD z 1 m; RPUSH l m;"
                            f"WATCH h s z l n; {between}; MULTI; PING; EXEC"))


def test_in_transactions_and_scripts(pair):
    pair.compare(script("MULTI; HSET h f 1; HGETALL h; ZADD z 1.5 m; ZRANGE z 0 -1 WITHSCORES;"
                        "SADD h m; RPUSH l a b; LMOVE l n LEFT LEFT; SADD s m; SPOP s 1; EXEC;"
                        "COMMAND GETKEYS ZUNIONSTORE d 2 a b WEIGHTS 1 2;"
                        "COMMAND GETKEYS ZINTERSTORE d 3 a b; COMMAND GETKEYS SINTERCARD 2 a b"))
    pair.compare([["EVAL", f"redis.setresp({dialect}) return redis.pcall(unpack(ARGV))", 0, *call]
                  for dialect in (2, 3) for call in script(
                      "HGETALL h; HMGET h f x; ZSCORE z m; ZRANGE z 0 -1 WITHSCORES; SADD s m;"
                      "SMEMBERS s; LPOP absent 1; LPUSH h x; ZUNIONSTORE u 2 z s; ZPOPMIN u")])


@pytest.mark.parametrize("pair, size", [(2, 20), (3, 200)], indirect=["pair"])
def test_random_choices_are_members_and_reach_them_all(pair, size):
    members = [b"%d" % number for number in range(size)]
    pair.compare([["SADD", "s", *members], ["HSET", "h", *(m for m in members for _ in "12")],
                  ["ZADD", "z", *(m for m in members for _ in "12")]])
    for name, key, option in [("SRANDMEMBER", "s", []), ("HRANDFIELD", "h", ["WITHVALUES"]),
                              ("ZRANDMEMBER", "z", ["WITHSCORES"])]:
        assert pair.lull(name, key) in members
        assert set(pair.lull(name, key, -30 * size)) == set(members)
        for count in 2, size // 8, size // 2, size, size + 1:
            chosen = pair.lull(name, key, count)
            assert len(set(chosen) & set(members)) == len(chosen) == min(count, size)
        if option:
            ours, theirs = (wire.ask(name, key, -1, *option) for wire in (pair.lull, pair.redis))
            assert ours.value[0].kind == theirs.value[0].kind
            member, partner = plain(ours) if len(ours.value) == 2 else plain(ours)[0]
            assert member == partner
    for count in 2, size // 10, size // 2, size:
        left = pair.redis("SCARD", "s")
        popped = pair.lull("SPOP", "s", count)
        assert pair.redis("SREM", "s", *popped) == len(popped) == min(count, left)
        pair.compare_contents(["s"])

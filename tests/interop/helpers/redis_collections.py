"""Makes random commands, good and bad, on hashes, sets, sorted sets and lists."""

from helpers.redis_commands import INT64_MAX, INTEGERS, NOT_INTEGERS

KEYS = {"hash": ["h1", "h2"], "set": ["s1", "s2", "s3"], "zset": ["z1", "z2", "z3"],
        "list": ["l1", "l2"]}
ANY_KEYS = [*sum(KEYS.values(), []), "string", "absent"]
# Its scores are all the same, or else a range of members would have no meaning.
LEXICAL = "lex"

SHORT_WORDS = [f"m{number}" for number in range(260)]
ODD_WORDS = ["", "7", "-12", b"\x00\r\n\xff", "w" * 127, "w" * 128, "x" * 700, "x" * 700 + "y",
             "z" * 5000]
SCORES = [0, 1, 1, 2, -3, 2.5, 0.1, -1e-7, 1e17, 2**53 + 1, 1e300, 5e-324, "inf", "-inf", "+4",
          "0x10", "1e2", ".5"]
NOT_SCORES = ["nan", "", " 1", "1 ", "1e999", "1e-999", "x"]
INDEXES = [0, 0, 1, 2, 5, 63, 127, 128, 1000, -1, -1, -2, -5, -64, -129, -1000, INT64_MAX,
           -INT64_MAX - 1]
COUNTS = [0, 1, 1, 2, 3, 10]


class CollectionCommands:
    """Their replies depend on nothing but the commands before them, if order is left aside."""

    def __init__(self, random):
        self._random = random
        self._pick = random.choice

    def any(self):
        family = self._pick([self._hash, self._set, self._sorted, self._ranges, self._lexical,
                             self._algebra, self._list, self._hash, self._list, self._generic])
        command = family()
        if not self._may_spoil(command[0]):
            return command
        if self._chance(0.03):
            return command[:self._random.randint(1, len(command))]
        return command + ["extra"] if self._chance(0.02) else command

    def grow(self):
        """Makes every collection large."""
        def words():
            return self._random.sample(SHORT_WORDS, 140)
        return [
            *(["DEL", key] for key in ANY_KEYS if self._chance(0.3)),
            ["SET", "string", 1],
            *(["HSET", key, *self._paired(words(), self._value)] for key in KEYS["hash"]),
            *(["SADD", key, *words()] for key in KEYS["set"]),
            *(["ZADD", key, *self._paired(words(), self._good_score)[::-1]]
              for key in KEYS["zset"]),
            *(["RPUSH", key, *words(), *self._words()] for key in KEYS["list"]),
            ["ZADD", LEXICAL, *self._paired(words(), lambda: 0)[::-1]]]

    def shrink(self):
        """Makes every collection small."""
        gone = SHORT_WORDS[30:] + ODD_WORDS[6:]
        return [*(["HDEL", key, *gone] for key in KEYS["hash"]),
                *(["SREM", key, *gone] for key in KEYS["set"]),
                *(["ZREM", key, *gone] for key in [*KEYS["zset"], LEXICAL]),
                *(["LTRIM", key, 3, 20] for key in KEYS["list"])]

    def _hash(self):
        pick, key, field = self._pick, self._key("hash"), self._word()
        return pick([
            [pick(["HSET", "HMSET"]), key, *self._paired(self._words(), self._value)],
            ["HSETNX", key, field, self._value()],
            [pick(["HGET", "HEXISTS", "HSTRLEN"]), key, field],
            [pick(["HMGET", "HDEL"]), key, *self._words()],
            [pick(["HGETALL", "HKEYS", "HVALS", "HLEN"]), key],
            ["HINCRBY", key, field, pick(pick([INTEGERS, INTEGERS, NOT_INTEGERS]))],
            ["HINCRBYFLOAT", key, field, pick([1.5, -0.1, "1e3", "inf", "nan", "x", 3])],
            self._scan("HSCAN", key),
            ["HRANDFIELD", key, self._no_draw(), *pick([[], ["WITHVALUES"], ["x"]])],
        ])

    def _set(self):
        pick, key = self._pick, self._key("set")
        return pick([
            [pick(["SADD", "SADD", "SREM", "SMISMEMBER"]), key, *self._words()],
            ["SISMEMBER", key, self._word()],
            [pick(["SMEMBERS", "SCARD"]), key],
            ["SMOVE", key, self._key("set"), self._word()],
            self._scan("SSCAN", key),
            ["SRANDMEMBER", key, self._no_draw()],
            ["SPOP", key, pick([0, 0, -1, "x"])],
        ])

    def _sorted(self):
        pick, key = self._pick, self._key("zset")
        flags = self._some(["NX", "xx", "GT", "LT", "CH", "ch", "INCR"], pick([0, 0, 1, 1, 2, 3]))
        return pick([
            *[["ZADD", key, *flags, *self._paired(self._words(), self._score)[::-1]]] * 3,
            ["ZINCRBY", key, self._score(), self._word()],
            [pick(["ZREM", "ZMSCORE"]), key, *self._words()],
            [pick(["ZSCORE", "ZRANK", "ZREVRANK"]), key, self._word()],
            ["ZCARD", key],
            [pick(["ZPOPMIN", "ZPOPMAX"]), key, *self._some([self._count()], pick([0, 1]))],
            self._scan("ZSCAN", key),
            ["ZRANDMEMBER", key, self._no_draw(), *pick([[], ["WITHSCORES"], ["x"]])],
        ])

    def _ranges(self):
        pick, key = self._pick, self._key("zset")
        ranks, scores = [self._index(), self._index()], [self._score_end(), self._score_end()]
        near = self._random.randrange(-6, 6)
        ranged = pick([["ZRANGE", key], ["ZRANGE", key], ["ZRANGESTORE", self._key("zset"), key]])
        return pick([
            [*ranged, *ranks, *self._range_options("REV")],
            [*ranged, *scores, "BYSCORE", *self._range_options("REV")],
            ["ZREVRANGE", key, *ranks, *self._range_options()],
            [pick(["ZRANGEBYSCORE", "ZREVRANGEBYSCORE"]), key, *scores, *self._range_options()],
            ["ZCOUNT", key, *scores],
            ["ZREMRANGEBYRANK", key, *pick([ranks, [near, near + 2], [near, near + 2]])],
            ["ZREMRANGEBYSCORE", key, *scores],
        ])

    def _lexical(self):
        pick, ends = self._pick, [self._member_end(), self._member_end()]
        key = pick([LEXICAL] * 10 + ["absent"])
        return pick([
            ["ZADD", LEXICAL, 0, self._word(), 0, self._word()],
            ["ZRANGE", key, *ends, "BYLEX", *self._range_options("REV")],
            ["ZRANGESTORE", "z3", key, *ends, "BYLEX", *self._range_options("REV")],
            [pick(["ZRANGEBYLEX", "ZREVRANGEBYLEX"]), key, *ends, *self._range_options()],
            [pick(["ZLEXCOUNT", "ZLEXCOUNT", "ZREMRANGEBYLEX"]), key, *ends],
        ])

    def _algebra(self):
        pick, count = self._pick, self._pick([1, 2, 2, 3])
        operation = pick(["UNION", "INTER", "DIFF"])
        sets = [self._key("set") for _ in range(count)]
        mixed = [self._key(pick(["zset", "zset", "set"])) for _ in range(count)]
        told = pick([count] * 12 + [0, -1, 9, "x"])
        limit = pick([[], ["LIMIT", self._count()]])
        options = sum(self._some([["WEIGHTS", *(self._score() for _ in mixed)], ["WITHSCORES"],
                                  ["AGGREGATE", pick(["SUM", "min", "MAX", "x"])]],
                                 pick([0, 0, 1] if operation == "DIFF" else [0, 1, 2, 3])), [])
        return pick([
            [f"S{operation}", *sets],
            [f"S{operation}STORE", self._key("set"), *sets],
            ["SINTERCARD", told, *sets, *limit],
            [f"Z{operation}", told, *mixed, *options],
            [f"Z{operation}STORE", self._key("zset"), told, *mixed, *options],
            ["ZINTERCARD", told, *mixed, *limit],
        ])

    def _list(self):
        pick, key, word = self._pick, self._key("list"), self._word()
        ends = self._some(["LEFT", "RIGHT", "left", "right"] * 4 + ["up"], 2)
        search = sum(self._some([["RANK", pick([1, 2, -1, -2, 0, "x"])], ["COUNT", self._count()],
                                 ["MAXLEN", pick([0, 1, 20, 200, -1])]], pick([0, 1, 2, 3])), [])
        return pick([
            [pick(["LPUSH", "RPUSH", "LPUSHX", "RPUSHX"]), key, *self._words(), word, word],
            [pick(["LPOP", "RPOP"]), key, *self._some([self._count()], pick([0, 1]))],
            ["LLEN", key],
            ["LINDEX", key, self._index()],
            ["LRANGE", key, self._index(), self._index()],
            ["LTRIM", key, *pick([[1, -1], [0, -3], [2, -2], [self._index(), self._index()]])],
            ["LSET", key, self._index(), word],
            ["LREM", key, pick([0, 1, 2, -1, -2, "x"]), word],
            ["LINSERT", key, pick(["BEFORE", "after", "x"]), word, self._word()],
            ["LPOS", key, word, *search],
            pick([["LMOVE", key, self._key("list"), *ends], ["RPOPLPUSH", key, self._key("list")]]),
        ])

    def _generic(self):
        pick, keys = self._pick, self._pick(list(KEYS.values()))
        key, other = pick(keys), pick(keys)
        return pick([
            [pick(["TYPE", "EXISTS", "EXPIRETIME", "EXPIRETIME", "PERSIST", "GET"]), key],
            ["EXPIREAT", key, pick([10**11, 10**11 + 5000])],
            ["COPY", key, other, *pick([[], ["REPLACE"]])],
            ["KEYS", "*"],
            ["SCAN", 0, "COUNT", 1000, "TYPE", pick([*KEYS, "STRING"])],
            [pick(["RENAME", "RENAMENX", "MGET", "MGET"]), key, other],
        ])

    def _scan(self, name, key):
        """One page holds everything."""
        pick = self._pick
        return [name, key, pick([0] * 9 + ["x"]), "COUNT", pick([10000] * 8 + [0, "x"]),
                *pick([[], [], ["MATCH", pick(["m1*", "*", "?", "x*y"])], ["TYPE", "string"]])]

    @staticmethod
    def _may_spoil(name):
        """Cut short, most of these would leave their reply to chance. Redis 7.0 lacks an option."""
        return not ("RAND" in name or "SCAN" in name or name in ("SPOP", "ZRANK", "ZREVRANK"))

    def _no_draw(self):
        return self._pick([0, 0, "x", -INT64_MAX - 1])

    def _range_options(self, *more):
        limit = ["LIMIT", self._pick([0, 0, 1, 5, 1000, -1]), self._pick([*COUNTS, -1, -2, "x"])]
        options = [["WITHSCORES"], limit, *([word] for word in more)]
        return sum(self._some(options, self._pick([0, 1, 1, 2, 3])), [])

    def _score_end(self):
        return self._pick(["", "", "("]) + str(self._pick(["-inf", "+inf", self._score(),
                                                           self._score(), self._score()]))

    def _member_end(self):
        word = self._pick(SHORT_WORDS + ["", "m", "x" * 700] * 10)
        return self._pick(["-", "+", "-", "+", word, *["[" + word, "(" + word] * 4])

    def _key(self, kind):
        """Mostly of that type."""
        return self._pick(ANY_KEYS[:-1] if self._chance(0.05) else KEYS[kind])

    def _word(self):
        return self._pick(self._pick([SHORT_WORDS[:8]] * 5 + [SHORT_WORDS] * 4 + [ODD_WORDS]))

    def _words(self):
        return [self._word() for _ in range(self._pick([1, 1, 2, 5]))]

    def _value(self):
        return self._pick(ODD_WORDS if self._chance(0.02) else [1, 2.5, INT64_MAX, "v", ""])

    def _good_score(self):
        return self._pick(SCORES) if self._chance(0.5) else self._random.uniform(-5, 5)

    def _score(self):
        return self._pick(NOT_SCORES) if self._chance(0.03) else self._good_score()

    def _index(self):
        return "x" if self._chance(0.02) else self._pick(INDEXES)

    def _count(self):
        return self._pick(COUNTS * 2 + [-1, "x"])

    @staticmethod
    def _paired(words, make):
        return [each for word in words for each in (word, make())]

    def _some(self, words, count):
        return self._random.choices(words, k=count)

    def _chance(self, probability):
        return self._random.random() < probability

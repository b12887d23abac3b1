"""Makes random commands, good and bad, whose replies do not depend on when they run."""

INT64_MAX = 2**63 - 1

KEYS = ["a", "b", "c", "ab", "A", "", "a*", b"\x00\r\n\x7f", "k" * 300]
INTEGERS = [0, 1, -1, 2, 5, -3, 100, 2**31, -2**31 - 1, INT64_MAX, INT64_MAX - 1, -INT64_MAX,
            -INT64_MAX - 1]
NOT_INTEGERS = [INT64_MAX + 1, -INT64_MAX - 2, "", " 1", "1 ", "+1", "01", "-0", "1.0", "x", "-"]
FLOATS = ["1.5", "-1.5", "0.1", "1e3", "1e-20", "-0.0", ".5", "5.", "0x10", "1e4932", "1e5000",
          "1e-5000", "inf", "-Infinity", "nan", "1e", "17179869184.25", b"1\x002"]
VALUES = INTEGERS + NOT_INTEGERS + FLOATS + ["hello world", b"\r\n$3\r\n\xff", "v" * 5000]
PATTERN_PIECES = ["a", "b", "c", "A", "k", "*", "*", "?", "[", "]", "^", "-", "\\", "[a-c]"]
TIME_FORMS = ["EX", "PX", "EXAT", "PXAT"]


class Commands:
    def __init__(self, random, redis_release):
        self._random = random
        self._pick = random.choice
        # Lull follows 7.0. Later releases refuse an empty cursor, or take a padded one.
        self._cursors = [0, 0, 0, "x", 2**64] + ["", " 0"] * (redis_release <= (7, 0))
        # They also check the range of BITCOUNT on an absent key, and word some errors anew.
        self._exact_release = redis_release <= (7, 0)

    def any(self):
        if self._chance(0.15):
            command = self._pick([self._bits, self._across_databases])()
            return self._spoil(command) if self._exact_release else command
        family = self._pick([self.untimed, self.untimed, self._timed, self._connection])
        return self._spoil(family())

    def transaction(self):
        """What a client might send from WATCH to EXEC."""
        watch = [["WATCH", *self._keys()], self.untimed()] if self._chance(0.6) else []
        if self._chance(0.1):
            watch.append(["UNWATCH"])
        queued = [self.any() for _ in range(self._random.randrange(5))]
        if self._chance(0.1):
            queued.append(self._pick([["MULTI"], ["WATCH", "a"], ["UNWATCH"], ["EXEC", "now"]]))
        return [*watch, ["MULTI"], *queued, ["DISCARD" if self._chance(0.1) else "EXEC"]]

    def untimed(self):
        pick, key, value = self._pick, self._pick(KEYS), self._pick(VALUES)
        offsets = [-100, -5, -2, -1, 0, 1, 2, 7, 100, "x", INT64_MAX, -INT64_MAX]
        return pick([
            [pick(["GET", "GET", "GETDEL", "STRLEN", "TYPE", "INCR", "DECR", "PERSIST"]), key],
            [pick(["SET", "SET", "SETNX", "GETSET", "APPEND"]), key, value],
            [pick(["MGET", "MGET", "EXISTS", "TOUCH", "DEL", "UNLINK"]), *self._keys()],
            [pick(["MSET", "MSETNX"]), *(w for k in self._keys() for w in (k, pick(VALUES)))],
            [pick(["INCRBY", "DECRBY"]), key, pick(pick([INTEGERS, INTEGERS, NOT_INTEGERS]))],
            ["INCRBYFLOAT", key, pick(pick([FLOATS, VALUES]))],
            [pick(["GETRANGE", "SUBSTR"]), key, pick(offsets), pick(offsets)],
            ["SETRANGE", key, pick([-1, 0, 1, 3, 20, 6000, "x"]), value],
            [pick(["RENAME", "RENAMENX"]), key, pick(KEYS)],
            ["KEYS", self._pattern()],
        ])

    def _timed(self):
        pick, key, value = self._pick, self._pick(KEYS), self._pick(VALUES)
        form = pick(TIME_FORMS)
        expire = {"EX": "EXPIRE", "PX": "PEXPIRE", "EXAT": "EXPIREAT", "PXAT": "PEXPIREAT"}[form]
        conditions = self._some(["NX", "XX", "GT", "LT", "gt", "soon"], pick([0, 0, 1, 1, 2]))
        return pick([
            ["SET", key, value, *self._options(["NX", "XX", "GET", "KEEPTTL", "PERSIST"])],
            ["GETEX", key, *self._options(["PERSIST", "PERSIST", "KEEPTTL", "NX"])],
            pick([["SETEX", key, self._time("EX"), value],
                  ["PSETEX", key, self._time("PX"), value]]),
            [expire, key, self._time(form), *conditions],
            [pick(["TTL", "PTTL", "EXPIRETIME", "PEXPIRETIME"]), key],
        ])

    def _bits(self):
        pick, key = self._pick, self._pick(KEYS)
        offset = pick([0, 1, 6, 7, 8, 15, 100, 47999, -1, 2**32, "x"])
        ends = [-1000, -70, -9, -8, -2, -1, 0, 1, 3, 7, 8, 13, 77, 39990, INT64_MAX, -INT64_MAX]
        units = [[], ["BYTE"], ["BIT"], ["bit"]] + [["x"]] * self._exact_release
        return pick([
            ["SETBIT", key, offset, pick([0, 1, 1, 1, 2, "01"])],
            ["GETBIT", key, offset],
            ["BITCOUNT", key],
            *[["BITCOUNT", key, pick(ends), pick(ends), *pick(units)]] * 3,
        ])

    def _across_databases(self):
        pick, key = self._pick, self._pick(KEYS)
        database = pick([0, 0, 15, 15, 16, -1, "x"] + [2**31] * self._exact_release)
        options = self._some([["REPLACE"], ["replace"], ["DB", database]], pick([0, 1, 2]))
        return pick([["MOVE", key, database], ["COPY", key, pick(KEYS), *sum(options, [])]])

    def _connection(self):
        pick = self._pick
        return pick([
            ["PING", *self._some(VALUES, pick([0, 1, 2]))],
            ["ECHO", pick(VALUES)],
            ["SELECT", pick([0, 0, 0, 0, 15, 16, -1, 2**31, "x"])],
            ["CLIENT", "SETNAME", pick(["", "app", "two words", b"\xff"])],
            ["CLIENT", pick(["GETNAME", "getname", "NOSUCH"])],
            ["FUNCTION", "FLUSH", *self._some(["SYNC", "async", "x"], pick([0, 1, 2]))],
            ["SCAN", pick(self._cursors), "COUNT", pick([1000, 1000, 0, "x"]),
             *pick([[], ["MATCH", self._pattern()], ["TYPE", pick(["STRING", "hash"])], ["TYPE"]])],
            [pick(["FLUSHDB", "FLUSHALL"]), *self._some(["SYNC", "x", "y", "z"], pick([1, 2]))],
            pick([["EXEC"], ["DISCARD"], ["NOSUCH", "x" * 100, "two\r\nlines", "y" * 100, "z"]]),
        ])

    def _time(self, form):
        """Invalid, past, or so far off that no two are close."""
        if self._chance(0.3):
            edges = [0, -1, INT64_MAX // 1000 + 1, -INT64_MAX // 1000 - 1, -INT64_MAX - 1]
            edges += [1] if form.endswith("AT") else [INT64_MAX, INT64_MAX // 1000]
            return self._pick(edges + NOT_INTEGERS[:3])
        seconds = self._random.randrange(10**10, 10**12, 1000)
        return seconds * 1000 + 499 if form.startswith("P") else seconds

    def _options(self, flags):
        options = []
        for _ in range(self._pick([0, 1, 1, 2, 2, 3])):
            form = self._pick(TIME_FORMS)
            options += [form, self._time(form)] if self._chance(0.4) else [self._pick(flags)]
        return options

    def _spoil(self, command):
        if self._chance(0.2):
            command[0] = self._pick([str.lower, str.title])(command[0])
        if self._chance(0.03):
            return command[:self._random.randint(1, len(command))]
        return command + ["extra"] if self._chance(0.02) else command

    def _pattern(self):
        return "".join(self._some(PATTERN_PIECES, self._random.randrange(6)))

    def _keys(self):
        return self._some(KEYS, self._pick([1, 1, 2, 3, 20]))

    def _some(self, words, count):
        return self._random.choices(words, k=count)

    def _chance(self, probability):
        return self._random.random() < probability

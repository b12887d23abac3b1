"""Makes random commands, good and bad, on which Lull and memcached are meant to agree.

Counters have keys of their own, whose bytes are never read: memcached pads one that shrinks.
"""

import time

# Each server replaces these with CAS values of its own.
CURRENT_CAS = "<cas>"
OLDER_CAS = "<older>"

TEXT_KEYS = ["a", "b", "c", "noreply", "tab\tkey", "\xe9\x01", "k" * 250]
COUNTER_KEYS = ["m", "n"]
OVERLONG_KEY = "k" * 251
TEXTS = ["", "x", "hello world", "x\r\nEND\r\n", "x\x00\xff", "v" * 1500]
NUMBERS = [0, 1, 9, 10, 255, 2**31, 2**32, 2**63 - 1, 2**63, 2**64 - 1, "007", "+5", "-0", "\t3"]
NOT_NUMBERS = ["x", "1x", "1.5", "0x10", "-", "+", "--1", 2**64, "9" * 30]
COUNTS = NUMBERS + NOT_NUMBERS + ["", " 12", "12 ", "12 monkeys", -1]
CLIENT_FLAGS = [0, 0, 1, 2**16, 2**31, 2**32 - 1, "+7"]
PAST = [-1, -2**31, 2**32 - 1, 30 * 86400 + 1]


class Commands:
    def __init__(self, random):
        self._random = random
        self._pick = random.choice
        self._future = [0, 0, 1000, 5000, "+1000", 30 * 86400, int(time.time()) + 50000]

    def any(self):
        """Returns a key, and a command that may want that key's CAS value."""
        counter = self._chance(0.25)
        key = self._pick(COUNTER_KEYS if counter else TEXT_KEYS)
        families = [self._storage, self._meta_set, self._meta_get, self._arithmetic,
                    self._meta_arithmetic, self._other]
        if not counter:
            families += [self._retrieval, self._meta_get, self._meta_delete]
        words, data = self._pick(families)(OVERLONG_KEY if self._chance(0.02) else key, counter)
        gap = self._pick([" "] * 9 + ["   "])
        line = self._pick([""] * 19 + [" "]) + gap.join(map(str, words))
        line += self._pick(["\r\n"] * 8 + ["\n", " \r\n"])
        return key, line + data

    def _storage(self, key, counter):
        names = ["set", "set", "add", "replace", "cas"] + ([] if counter else ["append", "prepend"])
        name = self._pick(names)
        size, data = self._data(counter)
        words = [name, key, self._or_bad(self._pick(CLIENT_FLAGS)), self._exptime(), size]
        if name == "cas":
            words.append(self._cas())
        if self._chance(0.03):
            return words[:self._random.randrange(1, 5)], ""
        return words + self._noreply(), data

    def _retrieval(self, key, _):
        start = self._pick([["get"], ["gets"], ["gat", self._exptime()], ["gats", self._exptime()]])
        # memcached hangs up on any other line that is long and arrives in pieces.
        count = self._pick([0, 0, 1, 3, 30 if start[0].startswith("get") else 5])
        return [*start, key, *self._random.choices(TEXT_KEYS + ["absent"], k=count)], ""

    def _arithmetic(self, key, _):
        amount = self._or_bad(self._pick(NUMBERS + [-1]))
        return [self._pick(["incr", "decr"]), key, amount, *self._noreply()], ""

    def _other(self, key, _):
        return self._pick([
            ["touch", key, self._exptime(), *self._noreply()],
            ["touch", key, self._exptime()],
            ["delete", key, *self._pick([[], [], [0], [5]]), *self._noreply()],
            ["flush_all", *self._pick([[], [0], [-1], ["x"], ["x", "y"]]), *self._noreply()],
            ["verbosity", *self._pick([[], [0], ["x"]]), *self._noreply()],
            [self._pick(["", "g", "GET", "get", "gat", "mg", "ms", "md", "ma", "me", "mx", "incr",
                         "touch", "delete", "shutdown", "stats nothing", "gat 0", "\x80"])],
        ]), ""

    def _meta_get(self, key, counter):
        flags = self._some(["c", "f", "k", "t", "q", "u", "Oabc"] + ([] if counter else ["s", "v"]))
        if not counter and self._chance(0.5):
            flags += self._some([f"N{self._pick(self._future)}", f"T{self._pick(self._future)}",
                                 f"R{self._pick([0, -1, 30, 3000, 100000])}"])
        elif "c" not in flags and self._chance(0.1):
            flags.append(f"{self._pick('NT')}{self._pick(PAST)}")
        return ["mg", key, *self._spoil(flags)], ""

    def _meta_set(self, key, counter):
        size, data = self._data(counter)
        flags = self._some(["c", "k", "q", "I", "O1", f"C{self._cas()}", f"T{self._exptime()}",
                            f"F{self._or_bad(self._pick(CLIENT_FLAGS))}",
                            f"M{self._pick('SERX' if counter else 'SSEAPRs')}"])
        if counter and "I" in flags:
            flags.remove("I")
        return ["ms", key, size, *self._spoil(flags)], data

    def _meta_delete(self, key, _):
        flags = self._some(["k", "q", "O", f"C{self._cas()}", f"T{self._exptime()}"])
        return ["md", key, *self._spoil(flags + ["I"] * self._chance(0.7))], ""

    def _meta_arithmetic(self, key, counter):
        flags = self._some(["c", "k", "q", "t", "v", "O" + "o" * 31, f"C{self._cas()}",
                            f"M{self._pick('ID+-X')}", f"J{self._or_bad(self._pick(NUMBERS))}"]
                           + [f"N{self._exptime()}"] * counter)
        # No T, which memcached forgets whenever it cannot change the number in place.
        flags += self._some([f"D{self._or_bad(self._pick(NUMBERS))}"])
        return ["ma", key, *self._spoil(flags)], ""

    def _data(self, counter):
        """Returns a declared size and a data block."""
        if self._chance(0.03):
            return self._pick(NOT_NUMBERS + [-1, 2**31 - 2, 2**32 - 1]), ""
        value = str(self._pick(COUNTS if counter else TEXTS))
        return len(value), value + ("!\n" if self._chance(0.03) else "\r\n")

    def _spoil(self, flags):
        if self._chance(0.1):
            flags += self._random.choices(
                ["y", "1", "k", "M", "MEE", "T", "Nx", "R-", "Cx", "F-1", "Jx", "Dx", "Pproxy",
                 "Lpath"], k=self._pick([1, 1, 2, 17, 18, 30]))
        self._random.shuffle(flags)
        return flags

    def _cas(self):
        return self._or_bad(self._pick([CURRENT_CAS] * 3 + [OLDER_CAS, 0, 1, 2**64 - 1]))

    def _exptime(self):
        return self._or_bad(self._pick(PAST if self._chance(0.1) else self._future))

    def _noreply(self):
        return self._pick([[]] * 12 + [["noreply"], ["noreply"], ["other"], ["one", "noreply"]])

    def _or_bad(self, word):
        return self._pick(NOT_NUMBERS) if self._chance(0.03) else word

    def _some(self, words):
        return [word for word in words if self._chance(0.4)]

    def _chance(self, probability):
        return self._random.random() < probability

"""Trace replay, judged by what the server holds afterwards."""

import gzip
import os
import subprocess

import pytest
import redis

KEYS = "a\nb\na\nç\na\n"
TWITTER = ("0,a,1,50,7,set,3600\n0,a,1,50,7,get,0\n1,b,c,3,20,7,add,0\n1,gone,4,9,7,set,0\n"
           "2,gone,4,0,7,delete,0\n2,gone,4,0,7,gets,0\n")
HEADER = "timestamp,key,key size,value size,client id,operation,TTL\n"


def zstd(data):
    return subprocess.run(["zstd", "-c"], input=data, capture_output=True, check=True).stdout


def saved_forms(text, header):
    plain = text.encode()
    return {
        "plain": plain,
        "from Windows": (header + text).replace("\n", "\r\n").encode("utf-8-sig"),
        "with a title": ("Cluster 7, Monday, all, day\n\n" + header + text).encode(),
        "with comments": ("#exported\r\n# by: a, b\r\n" + header + text).encode(),
        "UTF-16": text.encode("utf-16"),
        "loose": ("\n" + text.replace("\n", " \n\n").rstrip()).encode(),
        "gzip in two members": gzip.compress(plain[:7]) + gzip.compress(plain[7:]),
        "zstd in two frames": zstd(plain[:7]) + zstd(plain[7:]),
        "gzip with a mark": gzip.compress(text.encode("utf-8-sig")),
    }


@pytest.fixture
def replay(loadgen, lull_urls, tmp_path):
    def start(data, *flags, scheme="redis"):
        (tmp_path / "trace").write_bytes(data)
        return loadgen("--target", lull_urls[scheme], "--trace", tmp_path / "trace", "--depth", 1,
                       "--timeout", "1m", *flags)

    return start


@pytest.fixture
def take_items(cleanup, full_server):
    """Empties the server, and gives each key's value size and whether it expires."""
    server = cleanup.enter_context(redis.Redis("127.0.0.1", full_server.port("resp")))

    def take():
        items = {key.decode(): (server.strlen(key), server.ttl(key) > 0) for key in server.keys()}
        server.flushall()
        return items

    return take


def counts(report):
    return report["reads"]["ops"], report["hits"], report["writes"]["ops"]


def test_keys_are_read_and_set_on_a_miss(replay, take_items):
    for name, data in saved_forms(KEYS, "Key\n").items():
        assert counts(replay(data).report()) == (5, 2, 3), name
        assert take_items() == dict.fromkeys("abç", (100, False)), name


def test_twitter_rows_keep_their_operation_size_and_ttl(replay, take_items):
    runs = [(data, [], "redis") for data in saved_forms(TWITTER, HEADER).values()]
    from_a_spreadsheet = TWITTER.replace(",50,", ',"50.0",').replace("\n", ",\n,,,,,,,\n")
    runs.append((from_a_spreadsheet.encode(), [], "redis"))
    runs += [(TWITTER.encode(), ["--mode", mode], "grpc")
             for mode in ("unary", "batch", "pipeline")]
    for data, flags, scheme in [*runs, (TWITTER.encode(), [], "memcache")]:
        assert counts(replay(data, *flags, scheme=scheme).report()) == (2, 1, 4), (data, flags)
        assert take_items() == {"a": (50, True), "b,c": (20, False)}, (data, flags)


def test_what_stands_above_a_table_is_skipped(replay, take_items):
    for above in "Trace,,,,,,\n,,,,,,\n" + HEADER, "# no header follows\n", "# " + HEADER:
        for flags in [], ["--trace-format", "twitter"]:
            assert counts(replay((above + TWITTER).encode(), *flags).report()) == (2, 1, 4), above
            assert set(take_items()) == {"a", "b,c"}


def test_keys_are_not_taken_for_a_title(replay, take_items):
    for keys in ["a", "key", "b"], ["#tag", "two words", "b"]:
        replay("\n".join(keys).encode()).report()
        assert set(take_items()) == set(keys)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zstd])
def test_a_trace_is_longer_than_any_buffer(replay, take_items, pack):
    keys = [f"{number:0997}" for number in range(3)]
    text = "".join(f"{keys[line % 3]}\r\n" for line in range(1500))
    assert counts(replay(pack(text.encode("utf-16"))).report()) == (1500, 1497, 3)
    assert set(take_items()) == set(keys)


def test_faults_are_named_with_their_line(replay):
    good = b"0,a,1,50,7,get,0\r\n\r\n"
    for data, words in [
            (good + b"0,a,1,50,7,fetch,0\n", "line 3: 'fetch' is not an operation"),
            (good + b"0,a,1,\x1b,7,get,0\n", "line 3: value size '\\x1b' is not"),
            (good + b"0,a,1,50\n", "line 3: expected the columns"),
            (good + b"0,,1,50,7,get,0\n", "line 3: the key is empty"),
            (b"A title\n" + good, "line 2: this is Twitter's CSV"),
            (b"A title\n" + HEADER.encode() + b"0,a\n", "line 3: expected the columns"),
            (b"a\n" + b"k" * 5000, "line 2: the key is longer"),
            (b"k" * 100_000, "line 1: it is longer"),
            (b"\0\0\0\1", "line 1: this is not text"),
            (gzip.compress(good)[:-4], "cut short"),
            (zstd(good)[:-2], "cut short"),
            (HEADER.encode(), "holds no requests")]:
        assert words in replay(data).output(2)


def test_a_key_that_memcached_cannot_take_is_an_error(replay):
    report = replay(b"two words\nfine\n", scheme="memcache").report(1)
    assert (report["errors"], counts(report)) == (1, (1, 0, 1))
    assert "'two words'" in report["faults"][0]


def test_a_warm_up_that_uses_up_the_trace_is_pointed_out(replay):
    report = replay(KEYS.encode(), "--warm-up", "1h").report()
    assert report["ops"] == 0 and "nothing was measured" in report["warnings"][0]


def test_a_pipe_is_not_split_between_targets(loadgen, lull_urls, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    targets = [f"--target={url}" for url in lull_urls.values()]
    for path in tmp_path / "pipe", os.devnull:
        assert "is a pipe" in loadgen(*targets, "--trace", path).output(2)

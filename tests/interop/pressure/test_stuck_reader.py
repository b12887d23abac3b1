"""One worker is held in a read section while writes go on.

A worker sends a long value from inside its read section, and that is its only use of sendmsg. So
strace can hold it there, in the server as it is shipped.
"""

import contextlib
import select
import subprocess
import threading

from helpers.admin_client import metrics
from helpers.redis_wire import OK, Wire, encode
from helpers.support import KIB, MIB, PATIENCE, wait_until

MEMORY = 16 * MIB


@contextlib.contextmanager
def held_at_sendmsg(thread):
    with subprocess.Popen(["strace", "-e", "trace=sendmsg", "-e", "inject=sendmsg:delay_enter=600s",
                           "-p", str(thread)], stderr=subprocess.PIPE, bufsize=0) as tracer:
        def await_output(text, seen=b""):
            while text not in seen:
                assert select.select([tracer.stderr], [], [], PATIENCE)[0], seen
                assert (more := tracer.stderr.read(KIB)), seen
                seen += more

        try:
            await_output(b"attached")
            yield lambda: await_output(b"sendmsg(")
        finally:
            tracer.kill()


def test_a_stuck_reader_delays_writes_and_nothing_else(start_server, closing):
    server = start_server("--resp-port", 0, "--admin-port", 0, "--memory", MEMORY, "--workers", 2)
    # Connections are dealt to the workers in turn.
    stuck, writer, _, reader = (closing(Wire(server.port("resp"))) for _ in range(4))
    long_value = b"l" * 100 * KIB
    assert writer.pipeline([["SET", "long", long_value], ["SET", "short", "v"]]) == [OK, OK]
    writes = [["DEL", "long"], *(["SET", i % 100, b"%8d" % i * KIB] for i in range(8000))]
    replies = []
    flood = threading.Thread(target=lambda: replies.extend(writer.pipeline(writes)))

    assert stuck("PING") == b"PONG"  # so its worker has taken its name
    thread = server.threads()["lull-worker-0"]
    with held_at_sendmsg(thread) as await_hold:
        stuck.send(encode("GET", "long"))
        await_hold()
        flood.start()
        server.await_log(f"thread lull-worker-0 (id {thread}) has blocked an RCU grace period")
        wait_until(lambda: metrics(server)['lull_memory_bytes{kind="awaiting_reclamation"}']
                   > 0.8 * MEMORY, "the writer to run out of memory")
        assert reader("GET", "short") == b"v" and len(reader("MGET", 1, 2)) == 2
        figures = metrics(server)
        assert sum(value for name, value in figures.items()
                   if name.startswith("lull_memory_bytes")) <= MEMORY
        assert figures["lull_evictions_total"] == 0 and figures["lull_writer_queue_depth"] > 0
        assert flood.is_alive()

    assert stuck.read().value == long_value
    flood.join(PATIENCE)
    assert replies[1:] == [OK] * 8000 and reader("GET", 99) == b"%8d" % 7999 * KIB
    server.await_log("has moved on")
    assert server.log().count("has blocked") == 1

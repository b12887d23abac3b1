"""A grpcio client, made at run time from the .proto files."""

import contextlib
import functools
import queue
import re
import subprocess

import grpc
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from helpers.support import PATIENCE, ROOT


def compile_protos():
    descriptors = subprocess.run(
        ["protoc", "-I", ROOT / "proto", "-o", "/dev/stdout",
         "lull/v1/cache.proto", "lull/v1/admin.proto", "grpc/health/v1/health.proto",
         "grpc/reflection/v1/reflection.proto", "grpc/reflection/v1alpha/reflection.proto"],
        check=True, stdout=subprocess.PIPE).stdout
    pool = descriptor_pool.DescriptorPool()
    for file in descriptor_pb2.FileDescriptorSet.FromString(descriptors).file:
        pool.Add(file)
    return pool


POOL = compile_protos()
FACTORY = message_factory.MessageFactory(POOL)


def message_class(name):
    return FACTORY.GetPrototype(POOL.FindMessageTypeByName(name))


def fields(message):
    """The fields that are set, so that one comparison also shows that the others are not."""
    return {field.name: value for field, value in message.ListFields()}


@contextlib.contextmanager
def refused(code, *patterns):
    """Expects a call to fail with this status, and with a message that matches each pattern."""
    with pytest.raises(grpc.RpcError) as failure:
        yield
    assert failure.value.code() == code, failure.value.details()
    for pattern in patterns:
        assert re.search(pattern, failure.value.details())


class Stream:
    """A bidirectional call."""

    def __init__(self, start, request_class):
        self._request_class = request_class
        self._requests = queue.SimpleQueue()
        self.responses = start(iter(self._requests.get, None), timeout=PATIENCE)
        self.responses.add_done_callback(lambda _: self.end())

    def send(self, **request):
        self._requests.put(self._request_class(**request))

    def ask(self, **request):
        self.send(**request)
        return next(self.responses)

    def end(self):
        self._requests.put(None)


class Service:
    """Has each RPC as a method that takes the request's fields, or that opens a Stream."""

    def __init__(self, channel, name, headers=()):
        self._headers = headers
        descriptor = POOL.FindServiceByName(name)
        definition = descriptor_pb2.ServiceDescriptorProto()
        descriptor.CopyToProto(definition)
        for method in definition.method:
            setattr(self, method.name, self._bind(channel, f"/{name}/{method.name}", method))

    def _bind(self, channel, path, method):
        request = message_class(method.input_type.lstrip("."))
        response = message_class(method.output_type.lstrip("."))
        codec = request.SerializeToString, response.FromString
        if method.client_streaming:
            return lambda: Stream(
                functools.partial(channel.stream_stream(path, *codec), metadata=self._headers),
                request)
        kind = channel.unary_stream if method.server_streaming else channel.unary_unary
        call = kind(path, *codec)
        return lambda **values: call(request(**values), timeout=PATIENCE, metadata=self._headers)


class Client:
    """Keeps grpcio's stock limit of 4 MiB on replies, unless told otherwise."""

    def __init__(self, port, compression=None, max_reply_bytes=None, authorization=None, tls=None):
        """`port` may be a whole address instead. `tls` is an Authority and perhaps an Identity."""
        options = {"grpc.enable_http_proxy": 0, "grpc.use_local_subchannel_pool": 1}
        if max_reply_bytes:
            options["grpc.max_receive_message_length"] = max_reply_bytes
        address = f"127.0.0.1:{port}" if isinstance(port, int) else port
        if tls:
            authority, identity = tls
            files = [authority.cert, *([identity.key, identity.cert] if identity else [])]
            credentials = grpc.ssl_channel_credentials(*(path.read_bytes() for path in files))
            self.channel = grpc.secure_channel(address, credentials, list(options.items()))
        else:
            self.channel = grpc.insecure_channel(address, list(options.items()), compression)
        self.headers = [("authorization", authorization)] if authorization else []
        self.cache = Service(self.channel, "lull.v1.Cache", self.headers)
        self.admin = Service(self.channel, "lull.v1.Admin", self.headers)
        self.health = Service(self.channel, "grpc.health.v1.Health", self.headers)

    def close(self):
        self.channel.close()


def scan_pages(cache, **request):
    cursor = b""
    while True:
        page = cache.Scan(cursor=cursor, **request)
        yield list(page.keys)
        if not (cursor := page.next_cursor):
            return


def scan(cache, **request):
    return sorted(key for page in scan_pages(cache, **request) for key in page)

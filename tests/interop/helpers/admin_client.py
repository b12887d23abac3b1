"""Asks the admin port."""

import contextlib
import http.client

from helpers.support import PATIENCE


def fetch(server, path, method="GET", headers=None, context=None):
    """Returns the response, with its body as `text`."""
    address = "127.0.0.1", server.port("admin")
    connection = (http.client.HTTPSConnection(*address, timeout=PATIENCE, context=context)
                  if context else http.client.HTTPConnection(*address, timeout=PATIENCE))
    with contextlib.closing(connection):
        connection.request(method, path, headers=headers or {})
        response = connection.getresponse()
        response.text = response.read().decode()
    return response


def metrics(server, **options):
    """Values by name and labels, as they are written."""
    lines = fetch(server, "/metrics", **options).text.splitlines()
    return {name: float(value)
            for name, value in (line.rsplit(" ", 1) for line in lines if line[0] != "#")}

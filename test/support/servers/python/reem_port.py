"""Points Python REEM, which only knows port 6379, at a test server.

Call ``use_port(port)`` before importing ``reem``, or run an unchanged program through this file:

    python reem_port.py PORT program.py [arguments]
"""

import os
import runpy
import sys

import redis.connection

_DEFAULT_PORT = 6379
_original_init = redis.connection.Connection.__init__


def use_port(server_port: int) -> None:
    """Sends every redis-py connection of this process to 127.0.0.1 at ``server_port``, whatever address it names."""
    if server_port == _DEFAULT_PORT:
        raise ValueError(f"port {_DEFAULT_PORT} may hold someone's real data; tests use a private server")

    def init(self, host=None, port=None, *args, **kwargs):
        _original_init(self, "127.0.0.1", server_port, *args, **kwargs)

    redis.connection.Connection.__init__ = init


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit("usage: python reem_port.py PORT program.py [arguments]")
    use_port(int(sys.argv[1]))
    sys.argv = sys.argv[2:]
    sys.path[0] = os.path.dirname(os.path.abspath(sys.argv[0]))
    runpy.run_path(sys.argv[0], run_name="__main__")

"""Runs a test's snippets in one namespace. Each line of stdin is a snippet as a JSON string.

Replies go to file descriptor 3, one JSON line each, so that snippets are free to print.
"""

import ast
import itertools
import json
import linecache
import os
import sys
import traceback

from reem_port import use_port

PRELUDE = """
import numpy as np
import reem
from reem import CallbackSubscriber, KeyValueStore, PublishSpace, RedisInterface, SilentSubscriber
"""

_numbers = itertools.count()


def evaluate(code, namespace):
    """Runs ``code`` and returns the value of its last statement, if that is an expression."""
    name = f"<snippet {next(_numbers)}>"
    # Lets tracebacks quote the snippet's lines.
    linecache.cache[name] = (len(code), None, code.splitlines(keepends=True), name)
    tree = ast.parse(code, name)
    last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, name, "exec"), namespace)
    return None if last is None else eval(compile(ast.Expression(last.value), name, "eval"), namespace)


def to_json(value):
    if isinstance(value, bytes):
        return value.decode()
    if hasattr(value, "tolist") and type(value).__module__ == "numpy":
        return value.tolist()
    raise TypeError(f"the last expression holds a {type(value).__name__}, which JSON cannot carry")


def main():
    use_port(int(sys.argv[1]))
    namespace = {"__name__": "__main__"}
    evaluate(PRELUDE, namespace)
    replies = os.fdopen(3, "w")
    for line in sys.stdin.buffer:
        try:
            reply = json.dumps({"value": evaluate(json.loads(line), namespace)}, default=to_json, allow_nan=False)
        except Exception:
            reply = json.dumps({"error": traceback.format_exc()})
        print(reply, file=replies, flush=True)
    # Threads that snippets started must not keep the peer alive.
    os._exit(0)


if __name__ == "__main__":
    main()

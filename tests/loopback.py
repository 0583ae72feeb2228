"""One part of a Dask cluster, or its client, in a process that may reach 127.0.0.1 only.

Usage: loopback.py scheduler | worker CELLS | elbowroom ARGUMENT ...
The scheduler prints its address, and a worker reads it. A worker dies in its cell after CELLS.
"""

import asyncio
import itertools
import os
import sys

HOME = "127.0.0.1"
QUIET = {"host": HOME, "port": 0, "dashboard": False, "dashboard_address": f"{HOME}:0"}
DIED, STRAYED = 41, 42


def stay_home(event, arguments):
    host = HOME
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    if host != HOME:
        print(f"{event} was about to use {host!r}", file=sys.stderr, flush=True)
        os._exit(STRAYED)


async def scheduler():
    from distributed import Scheduler

    async with Scheduler(**QUIET) as node:
        print(node.address, flush=True)
        await node.finished()


async def worker(cells):
    from distributed import Worker

    from elbowroom import solve
    from elbowroom.studies import outcome

    count = itertools.count()
    outcome.solve = lambda *a, **k: solve(*a, **k) if next(count) < cells else os._exit(DIED)
    async with Worker(input(), nthreads=1, local_directory=".", **QUIET) as node:
        await node.finished()


if __name__ == "__main__":
    sys.addaudithook(stay_home)
    role, *rest = sys.argv[1:]
    if role == "elbowroom":
        from elbowroom_app.cli import main

        sys.exit(main(rest))
    asyncio.run(scheduler() if role == "scheduler" else worker(int(rest[0])))

import asyncio
import socket
from functools import partial

from ldexplorer.cli._workers import Balance


def visitors_of_each(start, arrivals, listening):
    """Workers share one socket. Each has a copy of it, as after a fork."""
    balance, counts, accepted = Balance(len(start)), list(start), asyncio.Queue()

    recounted = [asyncio.Event() for _ in start]

    def visitors(worker):
        recounted[worker].set()
        return counts[worker]

    async def main(listener, copies):
        for worker, copy in enumerate(copies):
            balance.count(worker, partial(visitors, worker))
            if worker in listening:
                balance.listen(worker, copy, lambda c, _, w=worker: accepted.put_nowait((w, c)))
        for _ in range(arrivals):
            with socket.create_connection(listener.getsockname()):
                worker, connection = await accepted.get()
                connection.close()
            counts[worker] += 1
            recounted[worker].clear()
            await recounted[worker].wait()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        with listener.dup() as first, listener.dup() as second:
            asyncio.run(asyncio.wait_for(main(listener, [first, second]), 60))
    return counts


def test_newcomers_go_to_the_worker_with_the_fewest():
    assert visitors_of_each([3, 0], 5, {0, 1}) == [4, 4]


def test_a_worker_that_does_not_answer_is_passed_over():
    assert visitors_of_each([3, 0], 2, {0}) == [5, 0]

"""Running chunks here, on local cores, or on any executor."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from itertools import islice

from bayespred import checks
from bayespred.errors import DataError
from bayespred.studies.replicates import Chunk, run_chunk
from bayespred.studies.tally import Tally

#: Chunks handed to an executor at a time: enough for a large cluster, and a bound on memory.
_IN_FLIGHT = 256

Numbered = tuple[int, list[Tally]]


def _run(number: int, chunk: Chunk) -> Numbered:
    return number, run_chunk(chunk)


def _end_with(parent: int) -> None:
    """In a worker: exit once `parent` has gone, for a killed process cannot stop its workers."""

    def watch() -> None:
        # An orphan is given another parent.
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def check_resources(workers: int | None, executor: Executor | None) -> None:
    if workers is not None and executor is not None:
        raise DataError("Give workers or executor, not both: an executor has its own workers.")
    if workers is not None and workers != -1:
        checks.whole(workers, "workers (or -1 for all cores)", least=1, most=4096)
    if executor is not None and not hasattr(executor, "submit"):
        raise DataError(
            f"executor must be a concurrent.futures executor or a Dask Client; got {executor!r}."
        )


def results(
    chunks: Iterable[tuple[int, Chunk]], workers: int | None, executor: Executor | None
) -> Generator[Numbered]:
    """Each chunk's number and tallies, in whatever order they finish."""
    if executor is not None:
        yield from _on_executor(iter(chunks), executor)
    elif workers in (None, 1):
        yield from (_run(*numbered) for numbered in chunks)
    else:
        import joblib

        with joblib.parallel_config(
            backend="loky", inner_max_num_threads=1, initializer=_end_with, initargs=(os.getpid(),)
        ):
            parallel = joblib.Parallel(
                n_jobs=workers, return_as="generator_unordered", batch_size=1
            )
            yield from parallel(joblib.delayed(_run)(*numbered) for numbered in chunks)


def _on_executor(chunks: Iterator[tuple[int, Chunk]], executor: Executor) -> Iterator[Numbered]:
    from joblib import wrap_non_picklable_objects

    def submit(number: int, chunk: Chunk) -> Future[Numbered]:
        # A process pool's own pickling cannot carry lambdas, or functions defined in a notebook.
        return executor.submit(_run, number, wrap_non_picklable_objects(chunk, keep_wrapper=False))

    if hasattr(executor, "get_executor"):
        # A Dask client: its scheduler reruns the chunks of a lost worker.
        executor = executor.get_executor(pure=False)
    pending: set[Future[Numbered]] = set()
    try:
        while True:
            pending |= {submit(*c) for c in islice(chunks, _IN_FLIGHT - len(pending))}
            if not pending:
                return
            done, pending = wait(pending, return_when=FIRST_COMPLETED)
            # Finished work is handed on, and so checkpointed, before any failure is raised.
            yield from (
                future.result() for future in sorted(done, key=lambda f: f.exception() is not None)
            )
    finally:
        for future in pending:
            future.cancel()

import numpy  # noqa: F401  (It loads BLAS.)
from threadpoolctl import threadpool_limits

from plumetrace.inference import blas


def threads():
    return {library["num_threads"] for library in blas._libraries().info()}


def test_the_limit_lasts_until_the_last_of_overlapping_answers_ends():
    with threadpool_limits(2):
        first, second = blas.one_blas_thread(), blas.one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}

from concurrent.futures import ThreadPoolExecutor

import numpy  # noqa: F401  (it loads the library)
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from derive.threads import all_threads, one_thread


def counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.skipif(not counts(), reason="this BLAS has no setting for its threads")
def test_the_hosts_setting_comes_back():
    with threadpool_limits(3, "blas"):
        first, second = one_thread(), one_thread()
        first.__enter__()  # as two threads of the host would, whose calls overlap
        second.__enter__()
        first.__exit__(None, None, None)
        assert counts() == {1}
        with all_threads():
            assert counts() == {3}
        assert counts() == {1}
        second.__exit__(None, None, None)
        assert counts() == {3}
        with pytest.raises(ZeroDivisionError), one_thread():
            divmod(1, 0)
        assert counts() == {3}


@pytest.mark.skipif(not counts(), reason="this BLAS has no setting for its threads")
def test_calls_in_several_threads_leave_the_setting_to_the_host():
    with ThreadPoolExecutor(1) as early, ThreadPoolExecutor(1) as late:
        before = counts()
        first, second = one_thread(), one_thread()
        early.submit(first.__enter__).result()
        late.submit(second.__enter__).result()
        early.submit(first.__exit__, None, None, None).result()
        assert counts() == {1}
        late.submit(second.__exit__, None, None, None).result()
        assert counts() == before
        with threadpool_limits(5, "blas"):
            assert counts() == {5}

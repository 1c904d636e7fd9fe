import threading

import pytest

from pillan.science.detection.correlation.threads import ThreadGroup


@pytest.mark.parametrize("size", [1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, 1000])
def test_every_task_is_done_once(size, count):
    items = ThreadGroup(size).gather(lambda task: [2 * task, 2 * task + 1], range(count))
    assert sorted(items) == list(range(2 * count))


def test_threads_work_at_once_and_end_with_their_thread_group():
    together = threading.Barrier(3, timeout=30)

    def meet(_task):
        together.wait()
        return [threading.current_thread()]

    others = set(ThreadGroup(3).gather(meet, range(3))) - {threading.current_thread()}
    for thread in others:
        thread.join(30)
    assert [thread.is_alive() for thread in others] == [False, False]


def test_an_error_in_another_thread_reaches_the_caller():
    together, caller = threading.Barrier(2, timeout=30), threading.current_thread()

    def fail_elsewhere(_task):
        together.wait()
        if threading.current_thread() is not caller:
            raise MemoryError
        return []

    with pytest.raises(MemoryError):
        ThreadGroup(2).gather(fail_elsewhere, range(2))

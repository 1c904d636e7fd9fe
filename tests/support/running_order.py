"""The order in which the test processes take the files, so that the processor is never idle.

Files that mostly wait on the clock are spread evenly, the longest first, so that others compute
beside them. The run ends with short files, or one process would finish alone.
"""

import os

WAITING = (
    "runtime/test_kills.py",
    "runtime/test_sthelens.py",
    "web/test_pages.py",
    "runtime/test_alerts_live.py",
    "runtime/test_recovery.py",
    "runtime/workers/test_processes.py",
    "runtime/test_service.py",
    "runtime/test_bad_feed.py",
    "seedlink/test_client.py",
    "runtime/workers/test_coordinator.py",
    "alerts/delivery/test_dispatcher.py",
    "web/test_stream.py",
)
_SHORT = ("formats/", "model/", "science/", "settings/", "store/")


def sort(items, tests_folder):
    def name_of(item):
        return os.path.relpath(item.path, tests_folder)

    names = dict.fromkeys(name_of(item) for item in items)
    long = [name for name in names if name not in WAITING and not name.startswith(_SHORT)]
    places = {name: index / len(long) for index, name in enumerate(long)}
    # The first two are the longest by far, and both start at once.
    places |= {name: (index - 1.5) / len(WAITING) for index, name in enumerate(WAITING)}
    items.sort(key=lambda item: places.get(name_of(item), 1))

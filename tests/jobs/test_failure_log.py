import structlog
from structlog.testing import capture_logs

from pillan.jobs.failure_log import FailureLog
from pillan.model.errors import UnavailableError


def test_a_failure_is_logged_once_until_it_changes_or_the_work_succeeds():
    full = UnavailableError("disk full")
    with capture_logs() as logs:
        failures = FailureLog(structlog.get_logger().error)
        for error in (full, full, ZeroDivisionError("bug"), full, None, full, full):
            with failures.catching("job: "):
                if error:
                    raise error
    assert [(each["event"], each["exc_info"]) for each in logs] == [
        ("job: disk full", False),
        ("job: bug", True),
        ("job: disk full", False),
        ("job: disk full", False),
    ]

"""How matching gives up."""

from gdbplug.budget import Deadline


class Stopped(Exception):
    """The work on one pattern was cut short; the message completes "unfinished, because ..."."""


def check_time(deadline: Deadline) -> None:
    if deadline.passed:
        raise Stopped("its time budget ran out")

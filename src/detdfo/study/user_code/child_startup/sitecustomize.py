"""Adds the files that a run's child processes open to the run's trace log. See tracer.py.

The tracer puts this folder on PYTHONPATH, so every Python that the run starts imports this module
first. That Python may be old and may lack detdfo, so nothing here needs more than `os` and `sys`.
"""

import os
import sys


def _log(*event: object) -> None:
    os.write(_LOG, f"{event!a}\n".encode())


def _on_audit_event(event: str, arguments: tuple) -> None:
    if event != "open" or isinstance(arguments[0], int):
        return
    try:
        path = os.path.abspath(os.fsdecode(arguments[0]))  # noqa: PTH100
        if path.startswith(_OWN_FOLDERS) or "site-packages" in path:
            return
        if arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            _log("write", path)
            return
        if arguments[2] & os.O_RDWR:
            _log("update", path)
        status = os.stat(path)  # noqa: PTH116
        _log("file", path, True, status.st_ctime_ns, status.st_mtime_ns, "")
    except (OSError, ValueError):
        pass  # the child's own call is about to fail in the same way


# Step aside for any other module of this name, such as a Linux distribution's.
sys.path[:] = [folder for folder in sys.path if folder != os.path.dirname(__file__)]  # noqa: PTH120
_this_module = sys.modules.pop(__name__)
try:
    __import__(__name__)
except ImportError:
    sys.modules[__name__] = _this_module

_OWN_FOLDERS = (os.path.dirname(os.__file__) + os.sep,)  # noqa: PTH120
try:
    _LOG = os.open(os.environ["DETDFO_TRACE_LOG"], os.O_WRONLY | os.O_APPEND)
    _log("process")
    sys.addaudithook(_on_audit_event)
except (KeyError, OSError, AttributeError):
    pass  # the run is over, or is on another machine, or this Python has no audit hooks

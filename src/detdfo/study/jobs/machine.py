"""The name of this machine's processor, to go beside a timing."""

import contextlib
import platform
import subprocess
from functools import cache
from pathlib import Path


@cache
def processor() -> str:
    """The model name. `platform.processor()` gives only the architecture, or nothing."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            key, _, value = line.partition(":")
            if key.strip() == "model name":
                return " ".join(value.split())
    if platform.system() == "Darwin":
        with contextlib.suppress(OSError, subprocess.CalledProcessError):
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
    return platform.machine()

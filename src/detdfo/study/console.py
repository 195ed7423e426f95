"""What Snakemake shows of a study. This works through its logger, so copied rules get it too."""

import logging
from collections.abc import Callable

LOGGER = logging.getLogger("snakemake.logging")


class Console:
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._said: set[str] = set()
        self._failures: list[str] = []
        LOGGER.addFilter(self._without_stack)

    def say_once(self, message: str) -> None:
        """Snakemake may call an input function many times."""
        if message not in self._said:
            self._said.add(message)
            self._say(message)

    def expect_failure(self, message: str) -> None:
        """Snakemake is about to report this, between lines about where our rule raised it."""
        self._failures.append(message)

    def _without_stack(self, record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            for message in self._failures:
                if message in str(record.msg):
                    record.msg = f"Error: {message}"
        return True

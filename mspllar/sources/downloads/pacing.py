"""Keeping every thread of the process, together, under a service's limit on requests."""

import threading
import time


class Pace:
    def __init__(self, seconds_apart: float) -> None:
        self.seconds_apart = seconds_apart
        self._lock = threading.Lock()
        self._next = 0.0

    def wait_for_turn(self, deadline: float) -> bool:
        """False, at once and with no turn taken, if there is none before `time.monotonic()` reaches the deadline."""
        with self._lock:
            turn = max(self._next, time.monotonic())
            if turn >= deadline:
                return False
            self._next = turn + self.seconds_apart
        time.sleep(max(turn - time.monotonic(), 0))
        return True


# FRED's API allows two requests a second. The margin is for those that the network bunches up.
FRED_API = Pace(0.55)

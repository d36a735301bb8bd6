"""A visitor's background work, finished or not."""

from collections.abc import Callable, Hashable

from mspllar.ui.sharing.workers import Job

MOST_FITS = 8  # for which a study is remembered


class JobList(dict[tuple[str, Hashable], Job]):
    """By name, and by what the job depends on. Other threads change it, so it is read through copies."""

    @property
    def any_asked_for(self) -> bool:
        return any(job.long for job in self.copy().values())

    def add(self, name: str, key: Hashable, job: Job) -> None:
        """Those started by a button are kept for several fits. The others are quick to make again."""
        earlier = {place: each for place, each in self.copy().items() if place[0] == name and place[1] != key}
        long = [place for place, each in earlier.items() if each.long]
        quick = [place for place, each in earlier.items() if not each.long and each.outcome.done()]
        for place in (*long[: 1 - MOST_FITS], *quick, (name, key)):
            self._drop(place)
        self[name, key] = job

    def tend(self, is_wanted: Callable[[Job], bool]) -> None:
        """A job that is not wanted waits, if a button started it, and is otherwise dropped."""
        for place, job in self.copy().items():
            if job.outcome.done() or is_wanted(job):
                job.resume()
            elif job.long:
                job.pause()
            else:
                self._drop(place)

    def drop_unfinished(self) -> None:
        for place, job in self.copy().items():
            if not job.outcome.done():
                self._drop(place)

    def _drop(self, place: tuple[str, Hashable]) -> None:
        if job := self.pop(place, None):
            job.stop()

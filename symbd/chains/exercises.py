"""Three questions that are put in the same way to a birth-death chain and to a finite one."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symbd.derive.exercises.copies import Copies
    from symbd.derive.exercises.events import Events
    from symbd.derive.exercises.host import Host
    from symbd.derive.exercises.stay import Stay


class Exercises(ABC):
    @abstractmethod
    def _host(self) -> "Host": ...

    def events(self, rate: Any, start: Any = None) -> "Events":
        """The count of events that happen at `rate` in each state: a formula, or a list or dict by state."""
        from symbd.derive.exercises.events import Events

        host = self._host()
        return Events(host, host.read_rate(rate), host.read_state(start, "the start"))

    def stay(self, state: Any = None, duration: Any = None, start: Any = None) -> "Stay":
        """The wait, from `start` or else from `state`, until a stay in `state` has lasted `duration` (default t)."""
        from symbd.derive.exercises.stay import Stay

        host = self._host()
        home = host.read_state(state, "the state")
        begin = home if start is None else host.read_state(start, "the start")
        return Stay(host, home, begin, host.read_positive(duration, "the duration", ("t", "x", "u")))

    def copies(self, rate: Any = None, state: Any = None) -> "Copies":
        """The counts, by state, of copies that leave `state` at the times of a Poisson process and stop on return."""
        from symbd.derive.exercises.copies import Copies

        host = self._host()
        starts = host.read_positive(rate, "the rate at which copies start", ("lambda", "gamma", "r"))
        return Copies(host, starts, host.read_state(state, "the state"))

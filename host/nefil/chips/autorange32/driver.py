"""The twin of the firmware's driver."""

from nefil.driver import Driver


class SearchDriver(Driver):
    def bring_up(self) -> None:
        super().bring_up()
        self._served = self.port.peek("search")
        self._start_search()

    def changed(self) -> None:
        if (request := self.port.peek("search")) != self._served:
            self._served = request
            self.port.poke("loops_run", 0)
            self.port.call_at(self.port.frame + 1, self._start_search)

    def _start_search(self) -> None:
        self.port.poke("loops_run", 1)

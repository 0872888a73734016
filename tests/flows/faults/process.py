"""One command's calls to the outside world, of which a seeded few go wrong."""

_WRITE_FAULTS = ("crash before", "crash after", "lost answer", "503", "outage", "full disk", "second run", "stall")
_CONDITIONAL_FAULTS = ("409", "412", "stall", "stall")
_READ_FAULTS = ("crash before", "503", "stall")
_CHANCES = {"read": 0.01, "write": 0.04, "conditional": 0.15}


class Killed(BaseException):
    """As by SIGKILL: from here on, nothing that the process does reaches the world."""


class Process:
    def __init__(self, world, faulty):
        self._world, self._faulty = world, faulty
        self._dead = False
        self._lasting = {}  # a service's way of failing -> how it fails until this process ends

    def read(self, action, fail):
        return self._call(action, fail, self._draw("read", _READ_FAULTS))

    def write(self, action, fail, conditional=False):
        if self._lasting.get(fail) == "full" and not self._dead:
            fail("full")
        kinds = _WRITE_FAULTS + _CONDITIONAL_FAULTS * conditional
        try:
            return self._call(action, fail, self._draw("conditional" if conditional else "write", kinds))
        finally:
            self._world.check_whole()

    def _draw(self, call, kinds):
        if self._dead or not self._faulty or self._world.random.random() > _CHANCES[call]:
            return None
        return self._world.random.choice(kinds)

    def _call(self, action, fail, fault):
        if fault:
            self._world.faults[fault] += 1
        if fault in ("second run", "stall"):
            self._world.meanwhile(lease_expires=fault == "stall")
            fault = None
        self._dead |= fault == "crash before"
        if self._dead:
            raise Killed
        if fault in ("outage", "full disk"):
            self._lasting[fail] = "503" if fault == "outage" else "full"
            fail(self._lasting[fail])
        if fault in ("409", "412", "503") or self._lasting.get(fail) == "503":
            fail(fault if fault in ("409", "412") else "503")
        result = action()
        if fault == "lost answer":
            fail("503")
        if fault == "crash after":
            self._dead = True
            raise Killed
        return result

"""A pan head that tests move by hand."""


class ManualHead:
    def __init__(self, heading=10.0, instant=False):
        self.heading = heading
        self.instant = instant
        self.orders = []
        self.moving = False
        self.broken = set()

    def _check(self, method):
        if method in self.broken:
            raise OSError(f"{method}: bus error")

    def azimuth(self):
        self._check("azimuth")
        return self.heading

    def turn_to(self, azimuth):
        self._check("turn_to")
        self.orders.append(azimuth)
        self.moving = True
        if self.instant:
            self.arrive()

    def is_turning(self):
        self._check("is_turning")
        return self.moving

    def arrive(self):
        self.heading, self.moving = self.orders[-1], False

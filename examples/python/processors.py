"""A processor in two ways: as a DEVS model, and as a SimPy model behind its adapters."""

import math

from workshop import Machine

from supplyline import Atomic
from supplyline.simpy import Converter


class Processor(Atomic):
    def __init__(self, speed=1):
        self.speed, self.job, self.done_at, self.served = speed, None, math.inf, 0

    def time_advance(self):
        return self.done_at - self.now

    def output(self):
        return [("out", self.job), ("ready", None)]

    def internal(self):
        self.job, self.done_at = None, math.inf
        self.served += 1

    def external(self, elapsed, bag):
        if self.job is None:
            _, self.job = bag[0]
            self.done_at = self.now + self.job.work / self.speed

    def figures(self):
        return {"served": self.served}


class SimPyProcessor(Converter):
    def __init__(self, speed=1):
        self.machine = Machine(self.env, self.receiver("in"), self.sender("out"), self.sender("ready"), speed)

    def figures(self):
        return {"served": self.machine.served}

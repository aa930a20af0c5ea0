"""A plain SimPy model, which knows nothing of Supplyline."""


class Machine:
    """Takes jobs from one store, works on each, puts it into another, and says that it is ready."""

    def __init__(self, env, jobs, finished, say_ready, speed):
        self.env, self.served = env, 0
        env.process(self.work(jobs, finished, say_ready, speed))

    def work(self, jobs, finished, say_ready, speed):
        while True:
            job = yield jobs.get()
            yield self.env.timeout(job.work / speed)
            self.served += 1
            yield finished.put(job)
            say_ready()

"""A pool without processes, whose tasks are always done as early as workers could do them."""

import pickle

from pillan.jobs.pools.pool import WorkerPool


class EagerPool(WorkerPool):
    """Tasks and results are pickled, as they are on their way to a worker and back."""

    size = 2

    def __init__(self):
        self.results = []
        self.is_working = False

    def _submit(self, function, task):
        function, task = pickle.loads(pickle.dumps((function, task)))
        self.is_working = True
        self.results.append(function(task))
        self.is_working = False
        return pickle.dumps(self.results[-1])

    def _result(self, ticket):
        return pickle.loads(ticket)

    def _cancel(self, ticket):
        pass

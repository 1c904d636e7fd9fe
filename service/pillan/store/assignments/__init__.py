"""Which worker does what: the roster of workers, and the locks on their assignments."""

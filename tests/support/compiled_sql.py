"""Each command makes an engine of its own, and would compile all its SQL again.

That is a fifth of a short `process`. In a test process, the engines of one kind share the work.
"""

from sqlalchemy import Engine, event


class _ByKind(dict):
    """SQLAlchemy's keys start with the engine's own dialect, for which its name stands here."""

    def get(self, key):
        return super().get((key[0].name, *key[1:]))

    def __setitem__(self, key, compiled):
        super().__setitem__((key[0].name, *key[1:]), compiled)


def share_between_engines():
    compiled = _ByKind()

    @event.listens_for(Engine, "engine_connect")
    def use_it(connection):
        connection.execution_options(compiled_cache=compiled)

"""A project's HTTP service in this process, on loopback."""

import json
import time
from contextlib import contextmanager

import httpx

from pillan.model.address import claim_port
from pillan.store.tokens import create_token
from pillan.web.app import create_app
from pillan.web.server import serving, url_of
from tests.support.commands import PLAIN_HTTP


def new_token(pillan, name="Ana"):
    with pillan.database() as database, database.write() as connection:
        return create_token(connection, name, time.time_ns())


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@contextmanager
def served(pillan, token=None):
    """Give a client whose paths start at /api/v1/, and whose `root` is the service's URL."""
    with (
        pillan.database() as database,
        claim_port("127.0.0.1", 0) as listener,
        serving(create_app(pillan.project, database), listener),
        httpx.Client(
            base_url=f"{url_of(listener)}api/v1/", headers=token and bearer(token), **PLAIN_HTTP
        ) as client,
    ):
        client.root = url_of(listener)
        yield client


def answer(reply, status=200):
    assert reply.status_code == status, reply.text
    return reply.json()


def items(client, listing, **query):
    return answer(client.get(listing, params=query))["items"]


def messages(reply):
    """Yield a stream's messages as their kind, their data, and their id or None."""
    fields = {}
    for line in reply.iter_lines():
        if line:
            name, _, value = line.partition(": ")
            fields[name] = value
        elif "data" in fields:
            yield fields["event"], json.loads(fields["data"]), fields.get("id")
            fields = {}

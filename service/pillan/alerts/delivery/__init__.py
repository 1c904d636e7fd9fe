"""Telling people: from the outbox to webhooks, e-mail and chat."""

"""Notifications: from the outbox to webhooks, e-mail and chat."""

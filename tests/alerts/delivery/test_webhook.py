"""Single requests to a real server on loopback."""

import base64
import hmac
import time
from email.utils import formatdate

import pytest
from standardwebhooks.webhooks import WebhookVerificationError

from pillan.alerts.delivery import webhook
from pillan.alerts.delivery.receivers import DeliveryOutcome
from tests.support.receivers import SECRET, Hook


@pytest.mark.parametrize(("header", "wait_s"), [("7", 7), (60, 60), ("soon", 0), ("-1", 0)])
def test_retry_after_as_seconds_or_a_date(header, wait_s):
    began_s, is_date = int(time.time()), header == 60
    header = formatdate(began_s + header, usegmt=True) if is_date else header
    with Hook(503, headers={"retry-after": header}) as hook:
        answer = webhook.post(hook.url, None, "msg_1", "{}", 5)
    assert wait_s - is_date * (time.time() - began_s) <= answer.retry_after_s <= wait_s
    assert "webhook-signature" not in hook.requests[0].headers


def test_a_redirect_is_a_failure_and_is_not_followed():
    with Hook() as target, Hook(307, headers={"location": target.url}) as hook:
        answer = webhook.post(hook.url, SECRET, "msg_1", "{}", 5)
    assert (answer.outcome, target.requests) == (DeliveryOutcome.FAILED, [])


def test_secrets_in_rotation_and_in_plain_text_verify():
    newer = "whsec_" + base64.b64encode(b"n" * 32).decode()
    with Hook() as hook:
        for secret in (f"{newer} {SECRET}", SECRET.removeprefix("whsec_"), "contraseña 1"):
            webhook.post(hook.url, secret, "msg_1", '{"a": 1}', 5)
    rotating, bare, plain = hook.requests
    assert rotating.verify(newer) == rotating.verify(SECRET) == bare.verify(SECRET) == {"a": 1}
    signed = f"msg_1.{plain.headers['webhook-timestamp']}.".encode() + plain.body
    digest = base64.b64encode(hmac.digest("contraseña 1".encode(), signed, "sha256")).decode()
    assert plain.headers["webhook-signature"] == f"v1,{digest}"
    with pytest.raises(WebhookVerificationError):
        plain.verify(SECRET)

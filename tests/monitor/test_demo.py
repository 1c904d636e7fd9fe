import httpx

from tests.support.commands import wait_for


def test_the_demos_swarm_opens_an_lp_alert_that_rests_on_its_history(pillan):
    with pillan.start("demo", "--port", 0) as demo:

        def items(query):
            return httpx.get(f"{demo.url}/api/v1/{query}", timeout=60).json()["items"]

        [alert] = wait_for(lambda: [each for each in items("alerts") if not each["historical"]])
        assert (alert["rule"], alert["provisional"]) == ("lp-rate", False)
        assert "the season" in alert["message"]
        assert "dv/v was" in alert["message"]
        assert "fallen" in items("alerts?rule=dvv")[0]["message"]
        assert items("correlate?class=LP")[0]["significant"]
        assert demo.stop() == 0
        assert "Traceback" not in demo.output

"""The Grafana dashboard asks only for what the service has."""

import json
from pathlib import Path
from string import Template

from tests.support.serving import answer, served

DASHBOARD = json.loads((Path(__file__).parents[2] / "config/grafana-dashboard.json").read_text())
TIMES = {"${__from:date:iso}": "2020-03-01T00:00:00.000Z", "${__to:date:iso}": "2020-03-31T00:00Z"}


def test_each_panels_request_is_answered_and_its_columns_exist(pillan):
    pillan("init", "--name", "Llaima")
    variables = [each for each in DASHBOARD["templating"]["list"] if "current" in each]
    values = {each["name"]: each["current"]["value"] for each in variables}
    with served(pillan) as client:
        values["pillan"] = client.root.rstrip("/")
        for [target] in (panel["targets"] for panel in DASHBOARD["panels"]):
            url = Template(target["url"]).substitute(values)
            query = {
                each["key"]: TIMES.get(each["value"]) or Template(each["value"]).substitute(values)
                for each in target["url_options"]["params"]
            }
            assert target["root_selector"] in answer(client.get(url, params=query))
            head = client.get(url, params=query | {"format": "csv"}).content.decode("utf-8-sig")
            assert {each["selector"] for each in target["columns"]} <= set(
                head.split()[0].split(",")
            )

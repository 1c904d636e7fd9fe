// An alert as a notice, and its acknowledgement.
import { address } from "../core/addresses.js";
import { send } from "../core/api.js";
import { attempt, toast } from "../core/dialogs.js";
import { figure, when } from "../core/format.js";
import { announce } from "../core/live.js";
import { named, t, translated } from "../core/words.js";
import { button, element, link } from "../elements.js";
import { english, levelTag, tag } from "./tags.js";

export const isOpen = (alert) => !alert.historical && !alert.closed;

export function acknowledgement(alert, volcano) {
  if (alert.acknowledged)
    return element(
      "span.quiet",
      {},
      t("alert.acknowledged_by", { name: alert.acknowledged_by, time: when(alert.acknowledged, volcano) }),
    );
  const acknowledge = async () => {
    await send("POST", `alerts/${alert.id}/acknowledge`);
    toast(t("alert.acknowledged"));
    announce("now");
  };
  return isOpen(alert)
    ? button(t("alert.acknowledge"), () => attempt(acknowledge), { class: "primary", "data-key": `alert-${alert.id}` })
    : null;
}

export const deliveryTag = (state) =>
  state && tag(named("delivery", state), { failed: "alarm", pending: "watch" }[state]);

export const alertTitle = (alert) => translated(alert).title;

export const returnPeriod = ({ return_period_years: years }) =>
  years ? t("unit.years", { n: years === 1 ? 1 : figure(years) }) : null;

// An alert that was stored without its facts has only its English text.
const textOf = (alert, field) => translated(alert)[field] ?? english(alert[field]);

export function alertNotice(alert, volcano) {
  const times = [
    t("alert.since", { time: when(alert.opened, volcano) }),
    alert.escalated && t("alert.escalated_at", { time: when(alert.escalated, volcano) }),
    alert.closed && t("alert.closed_at", { time: when(alert.closed, volcano) }),
  ];
  return element(
    "article.alert",
    { "data-level": alert.level },
    element(
      "div",
      {},
      element(
        "header",
        {},
        levelTag(alert.level),
        element("h2", {}, link(address(alert.volcano, "alerts", alert.id), alertTitle(alert))),
        alert.historical && tag(t("alert.historical")),
        alert.provisional && tag(t("alert.provisional")),
        returnPeriod(alert) && tag(`${t("alert.return_period")}: ${returnPeriod(alert)}`),
        alert.delivery === "failed" && tag(t("alert.undelivered"), "alarm"),
        times.filter(Boolean).map((each) => element("span.quiet", {}, each)),
      ),
      element("p", {}, textOf(alert, "message"), alert.note && [" ", element("b", {}, textOf(alert, "note"))]),
    ),
    acknowledgement(alert, volcano),
  );
}

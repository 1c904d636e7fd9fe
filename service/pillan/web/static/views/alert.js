// One alert: its life, and what became of each message.
import { rateTrendPanel } from "../charts/rate-trend.js";
import { address } from "../core/addresses.js";
import { get } from "../core/api.js";
import { DAY_S, toIso, toSeconds, when } from "../core/format.js";
import { preferences } from "../core/preferences.js";
import { PACE } from "../core/refresh.js";
import { named, t } from "../core/words.js";
import { card, element, empty, link, table } from "../elements.js";
import { alertNotice, deliveryTag } from "../parts/alerts.js";
import { english, levelTag } from "../parts/tags.js";

function draw(alert, volcano) {
  const said = (row) => row.author ?? row.translations[preferences.language] ?? english(row.message);
  const changes = [
    [t("time"), (row) => when(row.time, volcano)],
    [t("alert.change"), (row) => named("change", row.change)],
    [t("alert.level"), (row) => levelTag(row.level)],
    [t("alert.said"), said, "prose told"],
  ];
  const deliveries = [
    [t("alert.receiver"), (row) => row.receiver, "prose"],
    [t("alert.message"), (row) => named("change", row.kind)],
    [t("alert.delivery"), (row) => deliveryTag(row.state)],
    [t("alert.attempts"), (row) => row.attempts, "number wide"],
    [
      t("time"),
      (row) =>
        row.next_attempt
          ? t("alert.next_attempt", { time: when(row.next_attempt, volcano) })
          : when(row.finished ?? row.queued, volcano),
    ],
    [t("alert.answer"), (row) => english(row.answer) ?? "", "prose told"],
  ];
  const around = {
    start: toIso(toSeconds(alert.opened) - 7 * DAY_S),
    end: alert.closed && toIso(toSeconds(alert.closed) + DAY_S),
  };
  const folding = (name, columns, rows) => element("div.folding", {}, table(name, columns, rows));
  return [
    alertNotice(alert, volcano),
    card(
      [t("alert.life"), link(address(alert.volcano, null, null, around), t("alert.on_timeline"))],
      folding(t("alert.life"), changes, alert.transitions),
    ),
    card(
      t("alert.delivery"),
      alert.deliveries.length
        ? folding(t("alert.delivery"), deliveries, alert.deliveries)
        : alert.historical
          ? empty(t("alert.never_sent"))
          : element("p.banner.hint", {}, t("alert.no_receiver")),
    ),
  ];
}

export default function alert(page) {
  const volcanoOf = (row) => page.volcanoes.find((each) => each.id === row.volcano);
  const told = page.panel({
    load: () => get(`alerts/${page.id}`),
    draw: (row) => draw(row, volcanoOf(row)),
    pace: PACE.summary,
    on: ["alert"],
  });
  return [told, rateTrendPanel(page, page.id)];
}

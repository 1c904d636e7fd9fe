// The alerts of one volcano or of all: those that are open, and then the history.
import { address } from "../core/addresses.js";
import { get, items, url } from "../core/api.js";
import { when } from "../core/format.js";
import { PACE } from "../core/refresh.js";
import { named, t } from "../core/words.js";
import { card, element, empty, link, table } from "../elements.js";
import { alertNotice, alertTitle, deliveryTag, isOpen, returnPeriod } from "../parts/alerts.js";
import { menu, pager } from "../parts/controls.js";
import { isCurrent, levelTag, simulatedTag, tag } from "../parts/tags.js";

const LEVELS = ["advisory", "warning", "critical"];
const rank = (alert) => LEVELS.indexOf(alert.level);

export default function alerts(page) {
  const volcanoOf = (alert) => page.volcanoes.find((each) => each.id === alert.volcano);
  const nameOf = (alert) => [
    link(address(alert.volcano), volcanoOf(alert)?.name),
    " ",
    simulatedTag(volcanoOf(alert) ?? {}),
  ];
  const own = { volcano: page.volcanoId, order: "desc" };
  const filter = { ...own, min_level: page.query.level, historical: page.query.historical };
  const timing = { pace: PACE.chart, on: ["alert", "history"] };

  function blindNote() {
    const blind = (page.volcano ? [page.volcano] : page.volcanoes).filter((each) => !isCurrent(each));
    const key = page.volcano ? "alerts.blind" : "alerts.some_blind";
    return blind.length > 0 && element("b", {}, t(key, { n: blind.length }));
  }

  const notice = (alert) => [!page.volcanoId && element("h3", {}, nameOf(alert)), alertNotice(alert, volcanoOf(alert))];
  const open = page.panel({
    ...timing,
    load: () => items("alerts", { ...own, open: true }),
    draw: (rows) =>
      rows.length
        ? rows.sort((a, b) => rank(b) - rank(a)).map(notice)
        : card(t("alerts.open"), empty(t("alerts.none_open"), " ", blindNote())),
  });

  const ending = (alert, worded) =>
    isOpen(alert) ? tag(t("alert.is_open"), "watch") : alert.closed && worded(when(alert.closed, volcanoOf(alert)));
  const columns = [
    [t("alert.opened"), (alert) => when(alert.opened, volcanoOf(alert))],
    !page.volcanoId && [t("volcano"), nameOf, "prose"],
    [t("alert.level"), (alert) => levelTag(alert.level)],
    [
      t("alert"),
      (alert) => [
        link(address(alert.volcano, "alerts", alert.id), alertTitle(alert)),
        " ",
        alert.historical && tag(t("alert.historical")),
        element(
          "div.on-phone.quiet",
          {},
          ending(alert, (time) => t("alert.closed_at", { time })),
        ),
      ],
      "prose told",
    ],
    [t("alert.return_period"), returnPeriod, "number wide"],
    [t("alert.closed"), (alert) => ending(alert, String), "wide"],
    [t("alert.delivery"), (alert) => deliveryTag(alert.delivery), "wide"],
    [t("alert.acknowledged_column"), (alert) => alert.acknowledged_by, "wide prose"],
  ];
  const history = page.panel({
    ...timing,
    load: () => get("alerts", { ...filter, limit: 50, cursor: page.query.cursor }),
    draw: ({ items: rows, next }) =>
      rows.length
        ? [element("div.folding", {}, table(t("alerts.history"), columns, rows)), pager(page, next)]
        : empty(t(filter.min_level || filter.historical ? "alerts.none" : "alerts.none_yet")),
  });

  const levels = [["", t("any")], ...LEVELS.slice(1).map((each) => [each, named("level", each)])];
  const kinds = [
    ["", t("any")],
    ["false", t("alerts.live")],
    ["true", t("alert.historical")],
  ];
  const tools = [
    menu(t("alerts.from_level"), "level", levels, page.query.level, { cursor: null }),
    menu(t("alerts.kind"), "historical", kinds, page.query.historical, { cursor: null }),
    link(url("alerts", { ...filter, format: "csv" }), "CSV"),
  ];
  return [
    !page.volcanoId && element("div.title", {}, element("h1", {}, t("nav.all_alerts"))),
    open,
    card([t("alerts.history"), tools], history),
  ];
}

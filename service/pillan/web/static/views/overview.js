// All volcanoes, the worst first.
import { address } from "../core/addresses.js";
import { fixed } from "../core/format.js";
import { onNews } from "../core/live.js";
import { redraw } from "../core/refresh.js";
import { t } from "../core/words.js";
import { element, link, quiet, table } from "../elements.js";
import { alertTitle } from "../parts/alerts.js";
import { LEAST_RECORDED } from "../parts/answers.js";
import { freshnessLine, isCurrent, levelTag, simulatedTag, tag } from "../parts/tags.js";

const liveAlerts = (volcano) => volcano.alerts.filter((alert) => !alert.historical);
const isBlind = (volcano) => ["behind", "stopped"].includes(volcano.freshness);
const isGap = (exposure) => exposure < LEAST_RECORDED;

const total = (counts) => counts.reduce((sum, each) => sum + each, 0);

// As in the rate answer, events that only a template found are counted apart.
function counts(volcano) {
  const { hourly_template_only: matched, last_day_lp_template_only: matchedLp } = volcano;
  function shown(all, apart, hours) {
    const exposure = volcano.hourly_exposure.slice(-hours);
    if (!all && !exposure.some(Boolean)) return null;
    // A count over hours that were not all recorded is only a least one.
    const least = exposure.some(isGap) && "≥\u00a0";
    return [least, fixed(all - apart), apart > 0 && element("span.quiet", {}, `\u00a0+${fixed(apart)}`)];
  }
  return {
    hour: shown(volcano.last_hour, matched.at(-1), 1),
    day: shown(volcano.last_day, total(matched), 24),
    lp: shown(volcano.last_day_lp, matchedLp, 24),
  };
}

// On a phone, in place of the columns.
function countsLine(volcano) {
  const { hour, day } = counts(volcano);
  return (
    day && element("div.on-phone", {}, t("overview.events_hour"), " ", hour ?? "–", ` · ${t("overview.day")}: `, day)
  );
}

function sparkline({ hourly: all, hourly_template_only: matched, hourly_exposure: exposure }) {
  if (!all.length) return null;
  const hourly = all.map((each, at) => each - matched[at]);
  const most = Math.max(5, ...hourly);
  const bars = hourly.map((count, at) => {
    if (!count && isGap(exposure[at])) return element("i.gap");
    const bar = element("i");
    bar.style.height = count ? `${Math.max(10, (100 * count) / most)}%` : "0";
    return bar;
  });
  return element("span.spark", { role: "img", "aria-label": t("overview.spark", { n: Math.max(0, ...hourly) }) }, bars);
}

function alertsCell(volcano) {
  // Without fresh data, the lack of an alert says nothing.
  if (!volcano.alerts.length)
    return element("span.quiet", {}, t(isCurrent(volcano) ? "overview.no_alert" : "overview.not_watched"));
  return volcano.alerts.map((alert) =>
    element(
      "div",
      {},
      levelTag(alert.level),
      " ",
      link(address(volcano.id, "alerts", alert.id), alertTitle(alert)),
      " ",
      alert.historical ? tag(t("alert.historical")) : !alert.acknowledged && tag(t("alert.unacknowledged"), "watch"),
    ),
  );
}

function draw(volcanoes) {
  const tile = (key, n, tone) =>
    element("p.tile", { "data-tone": n > 0 && tone }, element("b", {}, fixed(n)), t(key, { n }));
  const columns = [
    [
      t("volcano"),
      (volcano) => [element("a.name", { href: address(volcano.id) }, volcano.name), " ", simulatedTag(volcano)],
      "prose",
    ],
    [t("overview.data"), (volcano) => freshnessLine(volcano, true)],
    [t("tab.alerts"), (volcano) => [alertsCell(volcano), countsLine(volcano)], "prose told"],
    [t("overview.hourly"), sparkline, "wide"],
    [t("overview.hour"), (volcano) => counts(volcano).hour, "number wide"],
    [t("overview.day"), (volcano) => counts(volcano).day, "number wide"],
    [t("overview.day_lp"), (volcano) => counts(volcano).lp, "number wide"],
    [
      t("overview.channels"),
      (volcano) => (volcano.channels ? `${volcano.channels_live} / ${volcano.channels}` : null),
      "number wide",
    ],
  ];
  return [
    element("div.title", {}, element("h1", {}, t("nav.overview"))),
    element(
      "div.tiles",
      {},
      tile("overview.volcanoes", volcanoes.length),
      tile("overview.alerted", volcanoes.filter((each) => liveAlerts(each).length).length, "watch"),
      tile(
        "overview.unacknowledged",
        volcanoes.flatMap(liveAlerts).filter((each) => !each.acknowledged).length,
        "alarm",
      ),
      tile(
        "overview.blind",
        volcanoes.filter((each) => !isCurrent(each)).length,
        volcanoes.some(isBlind) ? "alarm" : "watch",
      ),
    ),
    element(
      "section.card.overview",
      {},
      table(t("nav.overview"), columns, volcanoes, (volcano) => ({
        "data-level": liveAlerts(volcano)[0]?.level,
        "data-old": !isCurrent(volcano),
      })),
      quiet(
        t("overview.note"),
        volcanoes.some((each) => each.hourly_exposure.some(isGap)) && [" ", t("overview.note_gaps")],
        volcanoes.some((each) => each.hourly_template_only.some(Boolean)) && [" ", t("overview.note_templates")],
      ),
    ),
  ];
}

export default function overview(page) {
  const node = element("div.stack", {}, draw(page.volcanoes));
  onNews("volcanoes", () => redraw(node, () => draw(page.volcanoes)), page.signal);
  return node;
}

// A volcano at a glance: its alerts, the three answers, and what they rest on.
import { fittingKm, mapChart, projected } from "../charts/map.js";
import { STRIPS } from "../charts/conditions.js";
import { rateTrendPanel } from "../charts/rate-trend.js";
import { rateStrip, sourcesStrip, stacked } from "../charts/timeline.js";
import { address } from "../core/addresses.js";
import { get } from "../core/api.js";
import { onNews } from "../core/live.js";
import { PACE, redraw } from "../core/refresh.js";
import { named, t } from "../core/words.js";
import { card, element, empty, link, quiet } from "../elements.js";
import { alertNotice } from "../parts/alerts.js";
import { answers } from "../parts/answers.js";
import { choices, chosen, period } from "../parts/controls.js";
import { latestEvents } from "../parts/latest-events.js";
import { isCurrent } from "../parts/tags.js";
import { canBeMapped, loadMap, shownNote } from "./map.js";

const SUBJECTS = { all: {}, LP: { class: "LP" }, VT: { class: "VT" }, deep_lp: { deep_lp: true } };

// A part that depends on the list of volcanoes, which the page keeps fresh in any case.
function following(page, basis, draw) {
  const node = element("div.stack");
  let shown;
  function update() {
    const now = JSON.stringify(basis());
    if (now !== shown) redraw(node, draw);
    shown = now;
    return node;
  }
  onNews("volcanoes", update, page.signal);
  return update;
}

function notices(page) {
  const { volcano } = page;
  const isBlind = ["behind", "stopped"].includes(volcano.freshness);
  return [
    isBlind &&
      element(
        "p.banner",
        { role: "alert" },
        t(`fresh.warning.${volcano.freshness}`),
        " ",
        link(address(volcano.id, "stations"), t("tab.stations")),
      ),
    volcano.freshness === "empty" && element("p.banner.hint", {}, t("fresh.hint")),
    volcano.alerts.map((alert) => alertNotice(alert, volcano)),
  ];
}

function answersPanel(page) {
  let status;
  const update = following(
    page,
    () => [status, isCurrent(page.volcano)],
    () => status && answers(status, page.volcano),
  );
  return page.panel({
    load: () => get("status", { volcano: page.volcanoId }),
    draw(data) {
      status = data;
      return update();
    },
    pace: PACE.summary,
    on: ["event", "edit", "alert"],
  });
}

export default function summary(page) {
  const { query, control, onZoom, shortened } = period(page);
  const subject = chosen(page, "count", Object.keys(SUBJECTS));
  const subjects = Object.keys(SUBJECTS).map((each) => [each, named("subject", each)]);
  const rate = (data, frame) => rateStrip(data, frame, subject === "all" ? t("events.all") : named("subject", subject));

  const timeline = page.panel({
    load: () => get("timeline", { ...query, ...SUBJECTS[subject] }),
    draw: (data) => [stacked(data, page.volcano, onZoom, [rate, sourcesStrip], Object.values(STRIPS)), shortened(data)],
    pace: PACE.chart,
    on: ["event", "history"],
  });
  const map = page.panel({
    load: loadMap(query),
    draw({ background, located }) {
      if (!canBeMapped(background, located)) return empty(t("map.no_coordinates"));
      const scene = projected(background, located.shown, page.volcano);
      const radiusKm = fittingKm(scene, true);
      return [
        mapChart({ ...scene, isPlain: true }, radiusKm, Math.min(370, innerWidth - 60)),
        quiet(shownNote(located, scene, radiusKm)),
      ];
    },
    pace: PACE.chart,
    on: ["event", "history"],
    wants: (row, kind) => kind === "history" || row.latitude != null,
  });

  const { volcanoId } = page;
  return [
    following(
      page,
      () => [page.volcano.alerts, page.volcano.freshness],
      () => notices(page),
    )(),
    answersPanel(page),
    rateTrendPanel(page),
    element(
      "div.beside",
      {},
      card([t("timeline"), choices(t("class"), "count", subjects, subject), control], timeline),
      element(
        "div.stack.narrow",
        {},
        card([t("tab.map"), link(address(volcanoId, "map", null, page.query), t("map.more"))], map),
        card([t("events.latest"), link(address(volcanoId, "events"), t("events.all"))], latestEvents(page)),
      ),
    ),
  ];
}

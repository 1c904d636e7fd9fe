// One family: what it looks like, how it behaves, and the analyst's tools for it.
import { timeAxis } from "../charts/chart.js";
import { alignedCharts, memberCharts, spectrumChart, stackChart } from "../charts/family.js";
import { lifeS } from "../charts/occurrence.js";
import { STRIPS } from "../charts/conditions.js";
import { rateStrip, stacked } from "../charts/timeline.js";
import { address } from "../core/addresses.js";
import { get, items, url } from "../core/api.js";
import { MINUTE_S, figure, fixed, signed, toIso, toSeconds } from "../core/format.js";
import { PACE } from "../core/refresh.js";
import { named, t } from "../core/words.js";
import { card, element, empty, link, quiet, table } from "../elements.js";
import { menu, pager } from "../parts/controls.js";
import { editHistory } from "../parts/edit-history.js";
import { eventTable } from "../parts/event-table.js";
import { mechanism } from "../parts/mechanism.js";
import { familyHeading } from "../parts/family-heading.js";
import { english } from "../parts/tags.js";

function lifeSpan({ first, last }) {
  const roomS = Math.max(MINUTE_S, 0.02 * lifeS({ first, last }));
  return [toSeconds(first) - roomS, toSeconds(last) + roomS];
}

function waveformCards([family, data], page) {
  const name = family.catalogue_family;
  const why = name == null ? t("family.no_stack") : t("family.imported", { name });
  if (!data.channel) return card(t("chart.waveforms"), empty(why));
  const channel = menu(
    t("channel"),
    "channel",
    data.channels.map((each) => [each, each]),
    data.channel,
  );
  const aligned = element("div", {}, alignedCharts(data, page.volcano));
  return card(
    [t("chart.waveforms"), channel],
    element("div.thirds", {}, family.stack && stackChart(family.stack, data), aligned, spectrumChart(data)),
  );
}

function weatherTie(rows) {
  const measured = rows.filter((row) => row.correlation != null);
  if (!measured.length) return quiet(t("family.tie_unknown"), " ", english(rows[0]?.reason && `(${rows[0].reason})`));
  const tied = measured.filter((row) => row.significant).map((row) => named("variable", row.variable).toLowerCase());
  const columns = [
    [t("chart.weather"), (row) => named("variable", row.variable)],
    [
      t("correlation"),
      (row) => `${signed(row.correlation, 2)} (${signed(row.correlation_low, 2)}, ${signed(row.correlation_high, 2)})`,
      "number",
    ],
    [t("family.lag_days"), (row) => fixed(row.lag_days), "number"],
    ["p", (row) => figure(row.p_value), "number"],
    [t("family.days"), (row) => fixed(row.days), "number wide"],
  ];
  return [
    element(
      "p",
      {},
      element("b", {}, tied.length ? t("family.tied", { variables: tied.join(", ") }) : t("family.untied")),
    ),
    table(t("family.tie"), columns, measured),
  ];
}

function membersCard(page, ticked, isOwn) {
  const tickBox = (event) =>
    element("input", {
      type: "checkbox",
      "aria-label": t("family.tick", { id: String(event.id) }),
      checked: ticked.has(event.id),
      onchange: ({ target }) => ticked[target.checked ? "add" : "delete"](event.id),
    });
  const own = { volcano: page.volcanoId, family: page.id };
  const panel = page.panel({
    load: () => get("events", { ...own, order: "desc", limit: 20, cursor: page.query.cursor }),
    draw: ({ items: events, next }) => [
      eventTable(t("family.members"), events, page.volcano, [t("edit.split"), tickBox]),
      pager(page, next),
    ],
    pace: PACE.list,
    on: ["family", "edit"],
    wants: isOwn,
  });
  return card([t("family.members"), link(url("events", { ...own, format: "csv" }), "CSV")], panel);
}

// By family: the members ticked for a split, which outlast the pages of the list.
const TICKED = new Map();

export default function family(page) {
  const path = `families/${page.id}`;
  const ticked = TICKED.get(page.id) ?? TICKED.set(page.id, new Set()).get(page.id);
  const isOwn = (row, kind) => kind !== "family" || String(row.id) === page.id;
  const rest = element("div.stack");
  let latest;

  async function loadFamily() {
    latest = await get(path);
    // A merged family's id leads to its successor.
    if (String(latest.id) !== page.id || latest.volcano !== page.volcanoId)
      location.replace(address(latest.volcano, "families", latest.id));
    else if (!rest.hasChildNodes() && !page.signal.aborted) rest.append(...details());
    return latest;
  }

  function details() {
    const charted = { pace: PACE.chart, on: ["family", "edit"], wants: isOwn };
    const own = { volcano: page.volcanoId, family: page.id };
    const waveforms = page.panel({
      ...charted,
      pace: PACE.heavy,
      load: async () => [
        { stack: latest.stack, catalogue_family: latest.catalogue_family },
        await get(`${path}/waveforms`, { channel: page.query.channel }),
      ],
      draw: (data) => waveformCards(data, page),
    });
    const behaviour = page.panel({
      ...charted,
      load: () => get(`${path}/members`),
      draw(members) {
        if (!members.size) return empty(t("events.none"));
        const range = lifeSpan({ first: members.times_s[0], last: members.times_s.at(-1) });
        return element(
          "div.halves",
          {},
          memberCharts(members, latest, { x: timeAxis(range, page.volcano), group: "time" }),
        );
      },
    });
    const weather = page.panel({
      ...charted,
      pace: PACE.heavy,
      load() {
        const [start, end] = latest.first ? lifeSpan(latest).map(toIso) : [];
        return Promise.all([get("timeline", { ...own, start, end }), items("correlate", own)]);
      },
      draw([timeline, ties]) {
        const rate = (data, frame) => rateStrip(data, frame, t("events"), 150);
        return [stacked(timeline, page.volcano, null, [rate], [STRIPS.temperature, STRIPS.rain]), weatherTie(ties)];
      },
    });
    return [
      waveforms,
      card(t("family.behaviour"), behaviour),
      card(t("family.tie"), weather),
      mechanism(page, { family: page.id }),
      membersCard(page, ticked, isOwn),
      editHistory(page, { family: page.id }),
    ];
  }

  const head = page.panel({
    load: loadFamily,
    draw: (data) => familyHeading(data, page, ticked),
    pace: PACE.chart,
    on: ["family", "edit"],
    wants: isOwn,
  });
  return [head, rest];
}

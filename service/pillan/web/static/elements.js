// Builds the pages from nodes and never from markup, so that users' text stays text.

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

// `columns` maps each heading to the function that gives a row's cell.
export function table(caption, columns, rows, whenEmpty) {
  if (!rows.length) return element("div", {}, element("h3", {}, caption), element("p", {}, whenEmpty));
  const headings = Object.keys(columns).map((heading) => element("th", { scope: "col" }, heading));
  const cells = (row) => Object.values(columns).map((cell) => element("td", {}, cell(row) ?? "–"));
  return element(
    "div",
    { class: "scrolls" },
    element("h3", {}, caption),
    element(
      "table",
      { "aria-label": caption },
      element("thead", {}, element("tr", {}, headings)),
      element("tbody", {}, rows.map((row) => element("tr", {}, cells(row)))),
    ),
  );
}

export async function getJson(path) {
  const reply = await fetch(path, { signal: AbortSignal.timeout(10_000) });
  const body = await reply.json();
  if (!reply.ok) throw new Error(body.detail);
  return body;
}

// The head of the page, and the tables of settings at its foot.

function duration(seconds) {
  if (seconds < 120) return `${tenths(seconds)} s`;
  return seconds < 7200 ? `${tenths(seconds / 60)} min` : `${tenths(seconds / 3600)} h`;
}

function modelCard(model) {
  const [settings, statistics] = [new Map(model.settings), new Map(model.statistics)];
  const figures = [
    ["method", settings.get("method")],
    ["rules", whole(model.size)],
    ["sentence pairs", statistics.get("pairs_read")],
    ["phrase pairs", statistics.get("phrase_pairs")],
    ["iterations", model.iterations.total && whole(model.iterations.total)],
    ["training time", model.seconds.length && duration(sum(model.seconds.map(([, it]) => it)))],
  ].filter(([, value]) => value);
  return element("div", { class: "card" },
    model.letter && element("p", {}, element("strong", {}, modelName(model))),
    element("dl", { class: "figures" }, figures.map(([name, value]) =>
      element("div", {}, element("dt", {}, name), element("dd", {}, foreign(value))))));
}

function heading(models) {
  const [first, second] = models.map(({ name }) => foreign(name));
  return [
    element("h1", {}, first, second && [element("small", {}, " against "), second]),
    cards(models.map(modelCard)),
  ];
}

/** Return a table of one part of the manifests. Rows on which two models differ are marked. */
function factsCard(title, models, part) {
  const entries = models.map((model) => new Map(model[part]));
  const names = distinct(entries.flatMap((each) => [...each.keys()]));
  const values = names.map((name) => entries.map((each) => each.get(name) ?? "–"));
  const rows = names.map((name, at) => [name.replaceAll("_", " "), ...values[at]].map(foreign));
  const headings = ["name", ...models.map(({ letter }) => letter || "value")];
  const grid = table(headings, rows, { class: `facts ${part}` });
  values.forEach((row, at) =>
    grid.tBodies[0].rows[at].classList.toggle("differs", distinct(row).length > 1));
  return names.length > 0 && card(title, grid);
}

function settingsSection({ models }) {
  return [
    cards(factsCard("Settings", models, "settings"), factsCard("Statistics", models, "statistics")),
    cards(factsCard("Inputs", models, "inputs")),
  ];
}

// The sections that come from a model's records: training, BLEU and time.

const OBJECTIVES = {
  lower_bound: {
    title: "Evidence lower bound",
    format: tenths,
    reading: "Higher is better, and it never falls. Training has converged where the line is flat.",
  },
  log_likelihood: {
    title: "Log likelihood",
    format: tenths,
    reading: "Higher is better. A sampler may go down as well as up; it has settled where the " +
      "line wavers about one level.",
  },
  share_moved: {
    title: "Share of the counts that moved",
    format: percent,
    axis: { tickformat: ".0%", rangemode: "tozero" },
    reading: "This method has no bound. It has settled when an iteration moves almost nothing.",
  },
};

/** Return the axis of iterations, logarithmic if a run is so long that its start would not show. */
function iterationAxis(models) {
  const longest = Math.max(...models.map(({ iterations }) => iterations.numbers.at(-1)));
  if (longest > 100) return logAxis("iteration", [1, longest]);
  return { title: "iteration", ...(longest <= 10 ? { dtick: 1 } : { nticks: 6 }), tickangle: 0 };
}

function sampleNote(models) {
  const isSampled = models.some(({ iterations }) => iterations.numbers.length < iterations.total);
  return isSampled && " Later iterations are sampled evenly.";
}

function lastGain({ letter, iterations: { values, total } }) {
  if (values.length < 2 || values.length < total) return "";
  const gain = values.at(-1) - values.at(-2);
  return ` The last iteration${letter && ` of ${letter}`} added ${tenths(gain)}.`;
}

function objectiveFigure(objective, models) {
  const { title, format, axis: y, reading } = OBJECTIVES[objective];
  return figure({
    id: objective,
    title,
    keys: modelLegend(models),
    traces: models.map((model) => {
      const { numbers, values } = model.iterations;
      const describe = (at) => [lettered(model, `iteration ${numbers[at]}`), format(values[at])];
      return line({ x: numbers, y: values, colour: model.colour, dashed: model.dashed, describe });
    }),
    x: iterationAxis(models),
    y: { ...y },
    reading: [
      reading,
      objective === "lower_bound" && models.map(lastGain),
      !y && models.length > 1 && " Levels compare only for one corpus and one set of rules.",
      sampleNote(models),
    ],
    headings: ["iteration", title.toLowerCase()],
    rows: models.flatMap((model) => model.iterations.numbers.map((number, at) =>
      [lettered(model, whole(number)), format(model.iterations.values[at])])),
  });
}

/** Return a line for each kind and model, and their legend. `shares` has a row for each x. */
function shareLines(kinds, series, describeX) {
  const lines = series.flatMap(({ model, x, shares }) => kinds.map((kind, k) => ({
    name: lettered(model, kind),
    x,
    y: shares.map((row) => row?.[k] ?? null),
    colour: KIND_COLOURS[k],
    dashed: model.dashed,
  }))).filter(({ y }) => y.some(Boolean));
  return {
    keys: lines.map(({ name, colour, dashed }) => ({ name, colour, kind: dashed ? "dashed" : "" })),
    traces: lines.map((each) => line({
      ...each, describe: (at) => [describeX(each.x[at]), `${each.name} ${percent(each.y[at])}`],
    })),
    y: { tickformat: ".0%", range: [-0.02, 1.02] },
    rows: series.flatMap(({ model, x, shares }) => x.map((value, at) =>
      [lettered(model, exact(value)), ...kinds.map((_, k) => percent(shares[at]?.[k]))])),
  };
}

function typesFigure(types, models) {
  const series = models.map((model) =>
    ({ model, x: model.iterations.numbers, shares: model.iterations.shares }));
  return figure({
    id: "types",
    title: "Derivation types",
    ...shareLines(types, series, (number) => `iteration ${number}`),
    x: iterationAxis(models),
    reading: [
      "The share of phrase pairs explained by one terminal rule (TERM), or by a rule with one " +
        "or two nonterminals (HIER-A1, HIER-A2). A high TERM share means memorised phrases.",
      sampleNote(models),
    ],
    headings: ["iteration", ...types],
  });
}

function trainingSection({ models, types }) {
  const typed = models.filter(({ iterations }) => iterations.shares.some(Boolean));
  const figures = Object.keys(OBJECTIVES).flatMap((objective) => {
    const having = models.filter(({ iterations }) => iterations.objective === objective);
    return having.length ? [objectiveFigure(objective, having)] : [];
  });
  if (typed.length) figures.push(typesFigure(types, typed));
  const without = models.filter((model) => !model.iterations.objective && !typed.includes(model));
  const notes = without.map((model) =>
    card(modelName(model), help("Its method records no iterations, so it has no curve here.")));
  const rows = figures.length > 2 ? [figures.slice(0, 2), figures.slice(2)] : [figures];
  return [...rows, notes].filter((row) => row.length).map((row) => cards(row));
}

/** Return a line for each model, test set and language model. */
function scoreLines(models) {
  const all = models.flatMap(({ scores }) => scores);
  const conditions = distinct(all.map((point) => point.line));
  const examples = conditions.map((condition) => all.find((point) => point.line === condition));
  const names = examples.map(({ test, lm, tunedOn }) => `${test} ${lm} ${tunedOn}`);
  const areApart = distinct(names).length === names.length;
  return models.flatMap((model) => examples.map(({ line: condition, test, lm, tunedOn }, at) => ({
    model,
    points: model.scores.filter((point) => point.line === condition),
    colour: conditions.length > 1 ? KIND_COLOURS[at % KIND_COLOURS.length] : model.colour,
    name: () => [
      lettered(model, ""), foreign(test), tunedOn && " (tuned on)",
      " with ", foreign(lm),
      !areApart && ` (${at + 1})`,
    ],
  }))).filter(({ points }) => points.length);
}

function bleuFigure(models) {
  const lines = scoreLines(models);
  const all = lines.flatMap(({ points }) => points);
  const pruning = (point) => point.flags || "whole grammar";
  const [low, high] = [Math.min, Math.max].map((end) => end(...all.map(({ bleu }) => bleu)));
  const margin = Math.max(0.08 * (high - low), 0.5);
  return figure({
    id: "bleu",
    title: "BLEU against size",
    keys: lines.map(({ name, colour, model }) =>
      ({ name: name(), colour, kind: model.dashed ? "dashed" : "" })),
    traces: lines.flatMap(({ model, points, colour }) => {
      const style = { colour, dashed: model.dashed };
      const sizes = distinct(points.map(({ rules }) => rules));
      const means = sizes.map((size) => {
        const scores = points.filter(({ rules }) => rules === size).map(({ bleu }) => bleu);
        return sum(scores) / scores.length;
      });
      const describe = (at) => [
        lettered(model, `BLEU ${hundredths(points[at].bleu)}, chrF ${hundredths(points[at].chrf)}`),
        `${whole(points[at].rules)} rules`,
        pruning(points[at]),
      ];
      const [x, y] = [points.map(({ rules }) => rules), points.map(({ bleu }) => bleu)];
      return [
        line({ x: sizes, y: means, ...style, mode: "lines" }),
        line({ x, y, ...style, mode: "markers", describe }),
      ];
    }),
    x: logAxis("rules", all.map(({ rules }) => rules)),
    y: { title: "BLEU", range: [low - margin, high + margin] },
    height: 320,
    reading: [
      "Each point is one ", code("hierox evaluate"), ". Up and to the left is better: the same " +
        "quality from fewer rules. Compare only lines of one test set and language model.",
      models.some(({ scores, scoresTotal }) => scores.length < scoresTotal) &&
        " There are too many results to show, so this is an even sample.",
    ],
    headings: ["measured on", "flags", "rules", "BLEU", "chrF"],
    rows: lines.flatMap(({ name, points }) => points.map((point) => [
      name(), foreign(pruning(point)), whole(point.rules),
      hundredths(point.bleu), hundredths(point.chrf),
    ])),
  });
}

function qualitySection({ models }) {
  const unmeasured = models.filter(({ scores }) => !scores.length);
  const whose = unmeasured.length < models.length && unmeasured[0]?.letter;
  return [
    unmeasured.length < models.length && cards(bleuFigure(models)),
    unmeasured.length > 0 && cards(card(`BLEU has not been measured${whose ? ` for ${whose}` : ""}`,
      help("Run ", code("hierox evaluate MODEL --lm ARPA --dev F E --test F E --max-rules N"),
        " for a few sizes N, and make this report again. Each run adds a point."))),
  ];
}

function timeSection({ models }) {
  const timed = models.filter(({ seconds }) => seconds.length);
  const stages = [];
  for (const { seconds } of timed) {
    seconds.forEach(([stage], at) => {
      const after = stages.indexOf(seconds[at - 1]?.[0]);
      if (!stages.includes(stage)) stages.splice(after + 1, 0, stage);
    });
  }
  const chart = timed.length > 0 && barFigure({
    id: "seconds",
    title: "Time for each stage",
    keys: modelLegend(timed, "bar"),
    names: stages,
    series: timed.map((model) => ({
      name: lettered(model, "seconds"),
      colour: model.colour,
      values: stages.map((stage) => new Map(model.seconds).get(stage) ?? null),
    })),
    format: tenths,
    x: { title: "seconds" },
    reading: "Wall-clock time of the run that wrote the model, with its first stage at the top.",
  });
  const notes = models.filter((model) => !timed.includes(model)).map((model) =>
    cards(card(modelName(model), help("It has no timings."))));
  return [chart && cards(chart), notes];
}

// The charts of the evidence and of the model. The page has an element only for those that have data.

const CHARTS = DATA.charts;
const inPercent = { format: (value) => (value === null ? "–" : `${value.toFixed(1)}%`) };
const percentAxis = (title) => axis(title, { ticksuffix: "%", rangemode: "tozero" });
const aheadAxis = (steps) =>
  axis("Weeks ahead", { showgrid: false, dtick: Math.ceil(steps.length / 12), range: [0.5, steps.at(-1) + 0.5] });

function drawLive(id, { at, wape, bias }, xaxis) {
  const traces = [
    line("Error", at, wape, BLUE, { ...inPercent, symbol: "circle" }),
    line("Bias", at, bias, ORANGE, { ...inPercent, symbol: "diamond-open", dash: "dash" }),
  ];
  draw(id, traces, { xaxis, yaxis: percentAxis("Share of units sold") });
}

function drawHorizons(id) {
  const looks = { blend: [BLUE, "solid", 3], patchtsdd: [GREEN, "dash", 2], "moving-average": [GREY, "dot", 2] };
  const traces = CHARTS.horizons.map(({ model, name, horizon, wape }) => {
    const [color, dash, width] = looks[model];
    return line(name, horizon, wape, color, { ...inPercent, dash, width });
  });
  draw(id, traces, { xaxis: aheadAxis(traces[0].x), yaxis: percentAxis("Weekly error") });
}

function drawCoverage(id) {
  const { horizon, below_p10: below, above_p90: above } = CHARTS.coverage;
  const traces = [
    line("Above the range", horizon, above, BLUE, { ...inPercent, symbol: "triangle-up" }),
    line("Below the range", horizon, below, ORANGE, { ...inPercent, symbol: "triangle-down-open", dash: "dash" }),
    line("Aim", horizon, horizon.map(() => 10), GREY, { ...inPercent, dash: "dot" }),
  ];
  draw(id, traces, { xaxis: aheadAxis(horizon), yaxis: percentAxis("Share of SKU-weeks") });
}

function drawTrials(id, { title, value, score, state, number }) {
  const best = Math.min(...score.filter((each, at) => each !== null && state[at] === "complete"));
  const kinds = state.map((each, at) => (each === "complete" && score[at] === best ? "best" : each));
  const points = (name, kind, color, symbol, size) => {
    const of = (values) => values.filter((_, at) => kinds[at] === kind);
    return {
      type: "scatter", mode: "markers", name, x: of(value), y: of(score), text: of(number).map(String),
      marker: { color, symbol, size }, hovertemplate: "Trial %{text}: %{x:.3~g} scored %{y:.2f}<extra></extra>",
    };
  };
  const traces = [
    points("Finished", "complete", BLUE, "circle", 8),
    points("Pruned", "pruned", GREY, "x", 8),
    points("Best", "best", ORANGE, "star", 14),
  ];
  draw(id, traces, { xaxis: axis(title, { zeroline: false }), yaxis: axis("Trial score"), hovermode: "closest" });
}

function drawChoice(id, choices, traces) {
  const select = byId(`${id}-choice`);
  select.onchange = () => {
    const chosen = choices[select.selectedIndex];
    draw(id, traces(chosen), { xaxis: weekAxis("Week", chosen.week), yaxis: unitsAxis() });
  };
  select.onchange();
}

const DRAWINGS = {
  "live-runs": (id) => drawLive(id, CHARTS.liveRuns, weekAxis("First week of the forecast", CHARTS.liveRuns.at)),
  "live-horizons": (id) => drawLive(id, CHARTS.liveHorizons, aheadAxis(CHARTS.liveHorizons.at)),
  horizons: drawHorizons,
  coverage: drawCoverage,
  ...Object.fromEntries(CHARTS.trials.map((trials, at) => [`trials-${at}`, (id) => drawTrials(id, trials)])),
  backtest: (id) =>
    drawChoice(id, CHARTS.backtests, ({ week, actual, forecast, patchtsdd, p10, p90 }) => [
      ...(p10 ? band(week, p10, p90) : []),
      line("Sold", week, actual, INK, { symbol: "circle", width: 1.5 }),
      line("Blend", week, forecast, BLUE, { width: 3 }),
      line("PatchTSDD", week, patchtsdd, GREEN, { dash: "dash" }),
    ]),
  reconstruction: (id) =>
    drawChoice(id, CHARTS.reconstructions, ({ week, actual, noisy, reconstructed }) => [
      line("Sold", week, actual, INK, { width: 1.5 }),
      line("With noise", week, noisy, GREY, { dash: "dot", width: 1.5 }),
      line("Reconstructed", week, reconstructed, GREEN, { dash: "dash", width: 2.5 }),
    ]),
};

// One at a time, so that the words above them can be read meanwhile. A hidden chart would get no width.
async function drawEvidence() {
  for (const [id, drawing] of Object.entries(DRAWINGS).filter(([id]) => byId(id))) {
    await new Promise((resume) => setTimeout(resume));
    if (byId(id).offsetParent) drawing(id);
  }
}

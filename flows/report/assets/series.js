// The SKUs and groups that series.py packs, and their weekly lines.

const SERIES = DATA.series;
const WEEKS = SERIES.weeks;
const SKUS = SERIES.batches.flatMap((batch) =>
  batch.skus.map(([id, expected, onHand, order, ...labels], row) => ({ id, expected, onHand, order, labels, batch, row })),
);
const SKU_BY_ID = new Map(SKUS.map((sku) => [sku.id, sku]));
const labelOf = (sku, level) => sku.labels[SERIES.labels.indexOf(level)];

// By its name, each level's groups and their rows among the packed lines. The total has row 0.
const LEVELS = new Map();
SERIES.levels.reduce((start, { name, groups, count }) => {
  LEVELS.set(name, { name, count, rows: new Map(groups.map((group, at) => [group, start + at])) });
  return start + groups.length;
}, 1);
const hasGroup = (level, name) => Boolean(LEVELS.get(level)?.rows.has(name));

function linesAt(numbers, row) {
  let at = row * sum(SERIES.layout.map(([, points]) => points));
  return Object.fromEntries(SERIES.layout.map(([name, points]) => [name, [...numbers.subarray(at, (at += points))]]));
}

const groupNumbers = () => (SERIES.numbers ??= unpackNumbers(SERIES.groups));
const groupLines = async (row) => linesAt(await groupNumbers(), row);
const skuLines = async ({ batch, row }) => linesAt(await (batch.numbers ??= unpackNumbers(batch.lines)), row);
const skuStory = async ({ batch, row }) => (await (batch.told ??= unpackJson(batch.stories)))[row];

// A list that is made in the browser. A column that has no value is left out.
function localList(title, columns, rows, more = {}) {
  const known = (value) => (value === undefined || Number.isNaN(value) ? null : value);
  const kept = columns.map((_, at) => at).filter((at) => rows.some((row) => known(row[at]) !== null));
  return {
    title, note: "", empty: "", ...more,
    columns: kept.map((at) => ({ shown: true, ...columns[at] })),
    rows: rows.map((row) => kept.map((at) => known(row[at]))),
  };
}

// By style and colour, and then from the smallest size.
function skuList(title, skus, more) {
  const traits = SERIES.main.map((name, at) => ({
    key: `attribute${at}`, title: name, kind: "trait", are_sizes: name === SERIES.named.size,
  }));
  const columns = [
    { key: "sku", title: "SKU", kind: "sku" },
    ...traits,
    { key: "forecast", title: "Expected sales", kind: "units", adds: true, lead: true },
    { key: "on_hand", title: "On hand", kind: "units", adds: true },
    { key: "order", title: "Order", kind: "units", adds: true },
  ];
  const rowOf = (sku) => [sku.id, ...SERIES.main.map((name) => labelOf(sku, name)), sku.expected, sku.onHand, sku.order];
  const list = localList(title, columns, skus.map(rowOf), more);
  const keys = [...traits].sort((a, b) => a.are_sizes - b.are_sizes).map(({ key }) => key);
  list.rows = [...keys, "sku"].reduceRight((rows, key) => sorted(list, rows, key), list.rows);
  return list;
}

async function groupList({ name, count, rows }) {
  const numbers = await groupNumbers();
  const whole = sum(linesAt(numbers, 0).forecast);
  const columns = [
    { key: "name", title: name, kind: "text", level: name, are_sizes: name === SERIES.named.size },
    { key: "forecast", title: "Expected sales", kind: "units", adds: true, lead: true },
    { key: "share", title: "Share", kind: "percent" },
    { key: "p10", title: "Low", kind: "units" },
    { key: "p90", title: "High", kind: "units" },
    { key: "year", title: "On last year", kind: "change" },
    { key: "previous", title: "On the previous forecast", kind: "change" },
    { key: "on_hand", title: "On hand", kind: "units", adds: true },
    { key: "order", title: "Order", kind: "units", adds: true },
  ];
  const values = [...rows].map(([group, row]) => {
    const { forecast, range, onLastYear, onPrevious, stock, ordered } = linesAt(numbers, row);
    const changes = [change(onLastYear), change(onPrevious)];
    return [group, sum(forecast), (100 * sum(forecast)) / whole, ...range, ...changes, stock?.[0], ordered && sum(ordered)];
  });
  const note = `Units over the next ${counted(WEEKS.forecast.length, "week")}. Low and high are the likely range.`;
  return localList(`By ${name}`, columns, values, { note, count, file: "forecast.csv" });
}

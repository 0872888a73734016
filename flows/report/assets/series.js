// The packed lines that series.py writes: deflated rows of float32, in batches.

const SERIES = DATA.series;
const SKUS = SERIES.batches.flatMap((batch) =>
  batch.skus.map(([id, method, order, ...values], row) => ({
    id, method, order, values, batch, row, words: [id, ...values].join(" ").toLowerCase(),
  })),
);

async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Float32Array(await new Response(stream).arrayBuffer());
}

function linesAt(numbers, row) {
  let at = row * SERIES.layout.reduce((sum, [, points]) => sum + points, 0);
  return Object.fromEntries(SERIES.layout.map(([name, points]) => [name, [...numbers.subarray(at, (at += points))]]));
}

const GROUP_NUMBERS = unpack(SERIES.groups);
const groupLines = async (row) => linesAt(await GROUP_NUMBERS, row);
const skuLines = async (sku) => linesAt(await (sku.batch.numbers ??= unpack(sku.batch.lines)), sku.row);

// SKUs with every word of the query. The very id comes first, then ids that start with it.
function findSkus(query) {
  const lower = query.trim().toLowerCase();
  const words = lower.split(/\s+/);
  const rank = (sku) => {
    const id = sku.id.toLowerCase();
    const whole = () => words.every((word) => sku.words.split(/[\s_/-]+/).includes(word));
    return [sku.id === query, id === lower, id.startsWith(lower), whole(), true].indexOf(true);
  };
  return SKUS.filter((sku) => words.every((word) => sku.words.includes(word)))
    .map((sku) => [rank(sku), sku])
    .sort((a, b) => a[0] - b[0])
    .map(([, sku]) => sku);
}

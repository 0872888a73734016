// Which rows of a list are chosen, and in what order. A row is an array with a value for each column.

const inNameOrder = new Intl.Collator("en", { numeric: true }).compare;
const SIZE_RANKS = new Map(DATA.series.sizes.map((size, rank) => [size, rank]));
const inSizeOrder = (a, b) => SIZE_RANKS.get(a) - SIZE_RANKS.get(b);
const isNumber = ({ kind }) => ["units", "money", "percent", "change"].includes(kind);
const placeOf = (list, key) => list.columns.findIndex((column) => column.key === key);

// `values` has the wanted value by a column's key.
function narrowed(list, rows, values) {
  const wanted = Object.entries(values).map(([key, value]) => [placeOf(list, key), value]);
  return rows.filter((row) => wanted.every(([at, value]) => row[at] === value));
}

// By names first, and failing that by the words of a reason.
function filtered(list, rows, query) {
  const of = (...kinds) => (row) => row.filter((value, at) => value && kinds.includes(list.columns[at].kind));
  const found = matching(rows, query, of("sku", "text", "trait"));
  const lower = query.trim().toLowerCase();
  if (found.length || lower.length < 4) return found;
  return rows.filter((row) => of("prose")(row).some((text) => text.toLowerCase().includes(lower)));
}

// `sort` is a column's key, after a minus for the largest first. Unknown values come last either way.
function sorted(list, rows, sort) {
  const at = placeOf(list, sort.replace(/^-/, ""));
  if (at < 0) return rows;
  const column = list.columns[at];
  const compare = isNumber(column) ? (a, b) => a - b : column.are_sizes ? inSizeOrder : inNameOrder;
  const sign = sort.startsWith("-") ? -1 : 1;
  return [...rows].sort(
    ({ [at]: a }, { [at]: b }) => (a === null) - (b === null) || (a === null ? 0 : sign * compare(a, b)),
  );
}

// [value, its rows] for each value of a column, in the order of their names.
function grouped(list, rows, key) {
  const at = placeOf(list, key);
  const groups = new Map();
  for (const row of rows) (groups.get(row[at]) ?? groups.set(row[at], []).get(row[at])).push(row);
  return [...groups].sort(([a], [b]) => inNameOrder(a, b));
}

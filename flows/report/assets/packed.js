// Reads what _packing.py writes: deflated bytes in base64.

function inflated(packed) {
  const letters = atob(packed);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

const unpackNumbers = async (packed) => new Float32Array(await inflated(packed).arrayBuffer());
const unpackJson = (packed) => inflated(packed).json();

// One of the lists of _lists.py, with its `rows`.
async function storedList(key) {
  const list = DATA.lists[key];
  const byRow = (columns) => (columns[0] ?? []).map((_, row) => columns.map((cells) => cells[row]));
  list.rows ??= await (list.unpacking ??= unpackJson(list.cells).then(byRow));
  return list;
}

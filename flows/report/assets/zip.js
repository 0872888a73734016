// A zip archive, as the parts of a Blob.

// Little-endian fields, each given as its value and its bytes.
const fields = (...each) =>
  Uint8Array.from(each.flatMap(([value, size]) => Array.from({ length: size }, (_, at) => (value >>> (8 * at)) & 255)));

// `files` has the text of each, by its name.
async function zipped(files) {
  const [parts, directory] = [[], []];
  const sizeOf = (arrays) => sum(arrays.map((bytes) => bytes.length));
  for (const [path, text] of Object.entries(files)) {
    // A gzip stream has all that an entry needs: 10 bytes of header, the deflated data, and their checksum and size.
    const stream = new Blob([text]).stream().pipeThrough(new CompressionStream("gzip"));
    const gzip = new Uint8Array(await new Response(stream).arrayBuffer());
    const [data, checksum, size] = [gzip.subarray(10, -8), gzip.subarray(-8, -4), gzip.subarray(-4)];
    const name = new TextEncoder().encode(path);
    const [version, flags, deflate, midnight, firstDayOf1980] = [[20, 2], [0, 2], [8, 2], [0, 2], [33, 2]];
    const about = [
      fields(version, flags, deflate, midnight, firstDayOf1980),
      ...[checksum, fields([data.length, 4]), size, fields([name.length, 2], [0, 2])],
    ];
    directory.push(fields([0x02014b50, 4], version), ...about, fields([0, 10], [sizeOf(parts), 4]), name);
    parts.push(fields([0x04034b50, 4]), ...about, name, data);
  }
  const entries = [Object.keys(files).length, 2];
  const end = fields([0x06054b50, 4], [0, 4], entries, entries, [sizeOf(directory), 4], [sizeOf(parts), 4], [0, 2]);
  return [...parts, ...directory, end];
}

// What a search or a filter finds. Case, accents and punctuation do not count, so "a-black" finds "A Black".

const wordsOf = (text) =>
  text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];

const SEARCHABLE = new WeakMap();

function searchable(item, textsOf) {
  if (!SEARCHABLE.has(item)) {
    const texts = textsOf(item);
    const words = texts.map(wordsOf);
    SEARCHABLE.set(item, { texts, words: words.flat(), joined: words.map((each) => each.join("")) });
  }
  return SEARCHABLE.get(item);
}

// From the strictest. Beside other words a single letter is a style or a size, and so must match a whole word.
function testsFor(query) {
  const words = wordsOf(query);
  const joined = words.join("");
  if (!joined) return [({ texts }) => texts.some((text) => text.includes(query.trim()))];
  const every = (matches) => (item) =>
    words.every((word) => (word.length === 1 && words.length > 1 ? item.words.includes(word) : matches(item, word)));
  return [
    (item) => item.joined.includes(joined) || words.every((word) => item.words.includes(word)),
    every((item, word) => item.words.some((each) => each.startsWith(word))),
    every((item, word) => item.joined.some((each) => each.includes(word))),
  ];
}

// The items that pass the strictest test which any passes. `textsOf` gives an item's id and names.
function matching(items, query, textsOf) {
  if (!query.trim()) return items;
  for (const test of testsFor(query)) {
    const found = items.filter((item) => test(searchable(item, textsOf)));
    if (found.length) return found;
  }
  return [];
}

// From an address to its view, and where the focus and the scroll go.
// A view is its `section` of the page, its link in the `nav`, a `title`, a function to `show` it, and where to `start`.

function viewAt({ name, parameters }) {
  const given = (key) => parameters.get(key) ?? "";
  if (TABS.some((tab) => keyOf(tab) === name)) return weekView(name);
  if (["", "week"].includes(name)) return weekView();
  if (name === "forecast") return parameters.has("by") ? levelView(given("by")) : totalView();
  if (name === "locations") return levelView("location");
  if (name === "group") return groupView(given("by"), given("name"));
  if (name === "sku") return skuView(given("id"));
  if (name === "search") return searchView(given("q"));
  if (name === "money" && DATA.lists.money) return moneyView();
  if (["evidence", "live", "model"].includes(name)) {
    return { section: "evidence", nav: "evidence", title: "How far to trust it", show: drawEvidence, start: byId(name) };
  }
  if (["reading", "warnings"].includes(name)) {
    return { section: "reading", nav: "reading", title: "Files and warnings", start: byId(name) };
  }
  return missingView("This report has no such view.");
}

const PAGE_TITLE = document.title;
let asked = 0; // counts the views, so that a slow one cannot replace a later one

async function showView({ isFirst = false, isTyping = false } = {}) {
  const number = ++asked;
  const address = location.hash;
  delete document.body.dataset.shown;
  const view = await viewAt(here());
  if (number !== asked) return;
  const section = byId(`${view.section}-view`);
  for (const each of document.querySelectorAll(".view")) each.hidden = each !== section;
  for (const each of document.querySelectorAll("header nav a")) each.ariaCurrent = each.hash === `#${view.nav}` ? "page" : null;
  section.querySelector("h2.title")?.replaceChildren(view.title);
  document.title = `${view.title} · ${PAGE_TITLE}`;
  if (!isTyping) byId("search").value = here().name === "search" ? (here().parameters.get("q") ?? "") : "";
  const drawn = view.show?.();
  if (!isTyping) arrive(section, view.start, isFirst);
  await drawn;
  if (number === asked) document.body.dataset.shown = address;
}

function arrive(section, start, isFirst) {
  const left = history.state;
  if (left) {
    [...section.querySelectorAll("a:not([role=tab])")].find((each) => each.hash === left.link)?.focus({ preventScroll: true });
    return scrollTo(0, left.scroll);
  }
  const isOutOfSight = () => start && start.getBoundingClientRect().top > innerHeight * 0.6;
  if (TABS.includes(document.activeElement) && section.contains(document.activeElement)) {
    return isOutOfSight() && document.activeElement.parentElement.scrollIntoView();
  }
  if (isFirst && !start) return;
  scrollTo(0, 0);
  if (isOutOfSight()) start.scrollIntoView();
  if (!isFirst) (start || section.querySelector("h2")).focus({ preventScroll: true });
}

// Keeps the place, for Back.
function leave(link) {
  history.replaceState({ scroll: scrollY, link: link?.hash }, "");
}

history.scrollRestoration = "manual";
addEventListener("click", ({ target }) => target.closest("a[href^='#']") && leave(target.closest("a")));
addEventListener("hashchange", () => showView());
showView({ isFirst: true });

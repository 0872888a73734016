// The view of this week: a tab for each kind of action, over its list.

const TABS = [...document.querySelectorAll("[role=tab]")];
const keyOf = (tab) => tab.hash.slice(1);

// With no `key`, it opens on the first list that has any rows.
async function weekView(key) {
  const opened = key ?? keyOf(TABS.find((tab) => DATA.lists[keyOf(tab)].count) ?? TABS[0]);
  const list = await storedList(opened);
  const show = () => {
    for (const tab of TABS) {
      const isOpen = keyOf(tab) === opened;
      Object.assign(tab, { ariaSelected: isOpen, tabIndex: isOpen ? 0 : -1 });
      if (isOpen) byId("panel").setAttribute("aria-labelledby", tab.id);
    }
    byId("panel").replaceChildren(new ListView(list, { route: opened }).element);
    if (byId("rules")) byId("rules").hidden = opened !== "exceptions";
  };
  return { section: "week", nav: "week", title: key ? list.title : "This week", show, start: key && byId("panel") };
}

for (const [at, tab] of TABS.entries()) {
  tab.onkeydown = (event) => {
    const to = { ArrowRight: at + 1, ArrowLeft: at - 1, Home: 0, End: -1, " ": at }[event.key];
    if (to === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    const next = TABS.at(to % TABS.length);
    next.focus();
    location.replace(next.hash);
  };
}

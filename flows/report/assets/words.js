"use strict";
// Numbers and dates as a planner reads them, and elements whose text is never taken for markup.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const MISSING = "–";
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const decimals = (most, least = 0) =>
  new Intl.NumberFormat("en", { maximumFractionDigits: most, minimumFractionDigits: least }).format;
const UP_TO = [0, 1, 2].map((most) => decimals(most));
const EXACTLY = [0, 1, 2].map((digits) => decimals(digits, digits));

function element(tag, text = "", className = "") {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...[text].flat());
  return made;
}

const link = (text, href) => Object.assign(element("a", text), { href });
const button = (text, onclick, className) => Object.assign(element("button", text, className), { onclick });

function amount(value) {
  if (!Number.isFinite(value)) return MISSING;
  const size = Math.abs(value);
  if (size >= 1e10) return `${EXACTLY[1](value / 1e9)} billion`;
  if (size >= 1e7) return `${EXACTLY[1](value / 1e6)} million`;
  return UP_TO[size >= 10 ? 0 : size >= 1 ? 1 : 2](value);
}

const counted = (number, noun) => `${UP_TO[0](number)} ${noun}${number === 1 ? "" : "s"}`;
const month = (iso) => `${MONTHS[iso.slice(5, 7) - 1]} ${iso.slice(0, 4)}`;
const day = (iso) => `${Number(iso.slice(8, 10))} ${month(iso)}`;
const orBlank = (name) => name || "(blank)";
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const sum = (values) => values.reduce((total, value) => total + (value || 0), 0);
const change = ([value, base]) => (base > 0 ? Math.round(100 * (value / base - 1)) : null);
const signed = (percent) => `${percent > 0 ? "+" : percent < 0 ? "−" : ""}${UP_TO[0](Math.abs(percent))}%`;

function versus(pair) {
  const percent = change(pair);
  return percent ? `${UP_TO[0](Math.abs(percent))}% ${percent > 0 ? "more" : "less"} than` : "about the same as";
}

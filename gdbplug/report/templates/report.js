// The page is complete without this script, which adds searching, filtering and copying.
"use strict";

const ROWS_AT_FIRST = 8;
const MOST_OPENED_BY_SEARCH = 5;

const filters = document.getElementById("filters");
const rules = [...document.querySelectorAll(".rule")];
const searchable = new WeakMap();
let openedBySearch = [];

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const findingsOf = (rule) => [...rule.querySelectorAll(".body > .scroll tbody")];

function textOf(element, parts) {
  if (!searchable.has(element)) {
    const texts = [...element.querySelectorAll(parts)].map((part) => part.textContent);
    searchable.set(element, folded(texts.join(" ")));
  }
  return searchable.get(element);
}

function setHidden(element, hidden) {
  if (element.hidden !== hidden) element.hidden = hidden;
}

// Each word must be in the rule itself, or all the others in one of its findings.
function filterRule(rule, words, outcome, status) {
  if (status && rule.dataset.status !== status) return "no";
  if (outcome === "new" ? !("new" in rule.dataset) : outcome && rule.dataset.outcome !== outcome) return "no";
  const others = words.filter((word) => !textOf(rule, ".about, .text").includes(word));
  let matching = 0;
  for (const finding of findingsOf(rule)) {
    const wanted = outcome !== "new" || "new" in finding.dataset;
    setHidden(finding, !wanted || !others.every((word) => textOf(finding, "td").includes(word)));
    matching += !finding.hidden;
  }
  rule.classList.toggle("narrowed", others.length > 0 || outcome === "new");
  return !others.length ? "rule" : matching ? "finding" : "no";
}

function applyFilters() {
  const { words, outcome, status } = Object.fromEntries(new FormData(filters));
  const wanted = folded(words).split(/\s+/).filter(Boolean);
  const matches = rules.map((rule) => filterRule(rule, wanted, outcome, status));
  rules.forEach((rule, index) => setHidden(rule, matches[index] === "no"));
  openedBySearch.forEach((rule) => (rule.open = false));
  const byFinding = rules.filter((_, index) => matches[index] === "finding");
  openedBySearch = byFinding.slice(0, MOST_OPENED_BY_SEARCH).filter((rule) => !rule.open);
  openedBySearch.forEach((rule) => (rule.open = true));
  const shown = matches.filter((match) => match !== "no").length;
  filters.querySelector("output").value = shown < rules.length ? `${shown} of ${rules.length}` : "";
  document.getElementById("no-rules").hidden = shown > 0;
}

function shorten(list, items, limit, noun) {
  if (items.length <= limit + 1) return;
  items.slice(limit).forEach((item) => item.classList.add("extra"));
  const more = Object.assign(document.createElement("button"), { className: "more", type: "button" });
  more.textContent = `Show ${items.length - limit} more ${noun}`;
  more.onclick = () => {
    items.forEach((item) => item.classList.remove("extra"));
    more.remove();
  };
  list.after(more);
}

async function copy(button) {
  const query = button.parentElement.querySelector("pre");
  try {
    await navigator.clipboard.writeText(query.textContent);
    button.textContent = "Copied";
  } catch {
    // Browsers withhold the clipboard from pages on plain HTTP.
    query.parentElement.open = true;
    getSelection().selectAllChildren(query);
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
  setTimeout(() => (button.textContent = "Copy Cypher"), 1500);
}

function reveal(hash) {
  const rule = rules.find((each) => `#${each.id}` === hash);
  if (!rule) return;
  filters.reset();
  applyFilters();
  rule.open = true;
  rule.scrollIntoView();
}

document.body.classList.add("scripted");
document.addEventListener("click", ({ target }) => {
  if (target.matches(".copy")) copy(target);
  if (target.matches("#first a")) reveal(target.hash);
});
for (const rule of rules) {
  shorten(rule.querySelector(".body > .scroll"), findingsOf(rule), ROWS_AT_FIRST, "findings");
}
shorten(document.querySelector(".gallery"), [...document.querySelectorAll(".pattern")], 9, "patterns");
if (filters) {
  filters.hidden = false;
  filters.addEventListener("input", applyFilters);
  filters.addEventListener("submit", (event) => event.preventDefault());
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === filters.elements.words) return;
    event.preventDefault();
    filters.elements.words.focus();
  });
  reveal(location.hash);
}

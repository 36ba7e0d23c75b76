// The page is complete without this script, which adds searching, filtering and copying.
"use strict";

const ROWS_AT_FIRST = 8;
const SUSPECTS_AT_FIRST = 25;
const MORE_SUSPECTS = 200;
const MOST_OPENED_BY_SEARCH = 5;

const filters = document.getElementById("filters");
const rules = [...document.querySelectorAll(".rule")];
const searchable = new WeakMap();
let openedBySearch = [];

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const searchWords = (text) => folded(text).split(/\s+/).filter(Boolean);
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
  const wanted = searchWords(words);
  const matches = rules.map((rule) => filterRule(rule, wanted, outcome, status));
  rules.forEach((rule, index) => setHidden(rule, matches[index] === "no"));
  openedBySearch.forEach((rule) => (rule.open = false));
  const byFinding = rules.filter((_, index) => matches[index] === "finding");
  openedBySearch = byFinding.slice(0, MOST_OPENED_BY_SEARCH).filter((rule) => !rule.open);
  openedBySearch.forEach((rule) => (rule.open = true));
  for (const subject of document.querySelectorAll(".subject")) {
    setHidden(subject, !subject.querySelector(".rule:not([hidden])"));
    subject.open = wanted.length > 0 && subject.querySelectorAll(".rule:not([hidden])").length <= ROWS_AT_FIRST;
  }
  for (const part of document.querySelectorAll("#listed, #schema")) {
    setHidden(part, !part.querySelector(".rule:not([hidden])"));
  }
  const shown = matches.filter((match) => match !== "no").length;
  filters.querySelector("output").value = shown < rules.length ? `${shown} of ${rules.length}` : "";
  document.getElementById("no-rules").hidden = shown > 0;
}

// Only the rows in view are laid out, which keeps the page quick however many there are.
function setUpSuspects(section) {
  const form = section.querySelector("form");
  const more = section.querySelector(".more");
  const rows = [...section.querySelectorAll("tbody tr")];
  let limit = SUSPECTS_AT_FIRST;

  function show() {
    const { words, kind } = Object.fromEntries(new FormData(form));
    const wanted = searchWords(words);
    let matching = 0;
    for (const row of rows) {
      const ofKind = kind === "new" ? "new" in row.dataset : !kind || row.dataset.kind === kind;
      const matches = ofKind && wanted.every((word) => textOf(row, "td").includes(word));
      matching += matches;
      setHidden(row, !matches || matching > limit);
    }
    form.querySelector("output").value = matching < rows.length ? `${matching} of ${rows.length}` : "";
    more.hidden = matching <= limit;
    more.textContent = `Show ${Math.min(MORE_SUSPECTS, matching - limit)} more of ${matching - limit}`;
  }

  form.addEventListener("input", () => {
    limit = SUSPECTS_AT_FIRST;
    show();
  });
  more.onclick = () => {
    limit += MORE_SUSPECTS;
    show();
  };
  show();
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
  rule.closest(".subject")?.setAttribute("open", "");
  rule.scrollIntoView();
}

document.body.classList.add("scripted");
document.addEventListener("click", ({ target }) => {
  if (target.matches(".copy")) copy(target);
  const link = target.closest("#suspects a");
  if (link) reveal(link.hash);
});
for (const rule of rules) {
  shorten(rule.querySelector(".body > .scroll"), findingsOf(rule), ROWS_AT_FIRST, "findings");
}
shorten(document.querySelector(".gallery"), [...document.querySelectorAll(".pattern")], 9, "patterns");
for (const form of document.querySelectorAll(".filters")) {
  form.hidden = false;
  form.addEventListener("submit", (event) => event.preventDefault());
}
document.querySelectorAll("#suspects").forEach(setUpSuspects);
if (filters) {
  filters.addEventListener("input", applyFilters);
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target.type === "search") return;
    event.preventDefault();
    const inView = (form) => form.parentElement.getBoundingClientRect().bottom > 100;
    ([...document.querySelectorAll(".filters")].find(inView) ?? filters).elements.words.focus();
  });
  reveal(location.hash);
}

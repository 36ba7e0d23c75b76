"use strict";
// The server draws every part. This keeps what is picked, and which row is current.
const PER_PAGE = 50;
const one = (selector) => document.querySelector(selector);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
const lists = Object.fromEntries(
  ["suspects", "rules", "journal"].map((name) => [name, { name, words: "", choice: "", at: 0, keys: [], picked: new Set() }]),
);
const typed = new Map(); // a person's own values, by the suspect's key
const dialog = one("dialog");
let list = lists.suspects;
let fading;

async function call(action, asked = {}) {
  const response = await fetch(action, { method: "POST", body: JSON.stringify(asked) }).catch(() => {
    throw new Error("gdbplug review has stopped. Start it again, and open the new address.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

function say(text, failed = false) {
  const status = Object.assign(one("#status"), { textContent: text, hidden: false, className: failed ? "failed" : "" });
  clearTimeout(fading);
  fading = setTimeout(() => (status.hidden = true), failed ? 15000 : 6000);
}

// Steps run one after another, so that a key pressed early acts on the list as the step before it left it.
let queue = Promise.resolve();
let waiting = 0;
function step(work) {
  document.body.ariaBusy = ++waiting > 0;
  queue = queue
    .then(work)
    .catch((error) => say(error.message, true))
    .then(() => (document.body.ariaBusy = --waiting > 0));
}

const pageOf = (place) => Math.floor(place / PER_PAGE);
const rows = () => [...(one("#list .items")?.children ?? [])];
const keyOf = (row) => list.keys[pageOf(list.at) * PER_PAGE + rows().indexOf(row)];
const current = () => list.keys.slice(list.at, list.at + 1);
const chosen = () => (list.picked.size ? [...list.picked] : current());

async function load() {
  const part = await call(list.name, { words: list.words, choice: list.choice, page: pageOf(list.at) });
  list.keys = part.keys;
  list.at = Math.max(0, Math.min(list.at, part.keys.length - 1));
  // What a filter hides is not acted on.
  const listed = new Set(part.keys);
  list.picked = new Set([...list.picked].filter((key) => listed.has(key)));
  document.body.dataset.tab = list.name;
  for (const tab of document.querySelectorAll("nav [data-tab]")) tab.ariaCurrent = tab.dataset.tab === list.name;
  one(".choices").replaceChildren(...part.choices.map(choiceLabel));
  one("#list").innerHTML = part.html;
  if (!part.keys.length) {
    const nothing = { suspects: "No suspects.", rules: "No rules.", journal: "No repair to undo." }[list.name];
    one("#list").replaceChildren(element("p", { className: "empty", textContent: nothing }));
  }
  for (const row of list.name === "journal" ? [] : rows()) {
    row.firstElementChild.prepend(element("input", { type: "checkbox", className: "pick", ariaLabel: "Pick" }));
  }
  await showCurrent();
}

function choiceLabel([value, words, count]) {
  const label = element("label");
  const radio = element("input", { type: "radio", name: "choice", value, checked: value === list.choice });
  label.append(radio, `${words} `, element("span", { textContent: count.toLocaleString("en") }));
  return label;
}

function mark() {
  const first = pageOf(list.at) * PER_PAGE;
  const total = list.keys.length;
  rows().forEach((row, place) => {
    const key = list.keys[first + place];
    row.classList.toggle("current", first + place === list.at);
    if (list.name !== "journal") row.querySelector(".pick").checked = list.picked.has(key);
    if (list.name === "suspects" && typed.has(key)) {
      row.cells[2].replaceChildren(element("code", { className: "expected", textContent: typed.get(key) }), element("small", { textContent: "your value" }));
    }
  });
  Object.assign(one("#all"), { checked: total > 0 && list.picked.size === total, indeterminate: list.picked.size > 0 && list.picked.size < total });
  one("#picked").textContent = list.picked.size ? `${list.picked.size.toLocaleString("en")} picked` : `Pick all ${total.toLocaleString("en")}`;
  one("#range").textContent = total ? [first + 1, "–", Math.min(total, first + PER_PAGE), " of ", total].map((it) => it.toLocaleString("en")).join("") : "";
  for (const button of document.querySelectorAll(".toolbar button")) {
    button.disabled = { previous: first === 0, next: first + PER_PAGE >= total }[button.dataset.do] ?? !total;
  }
}

async function showCurrent() {
  mark();
  one(".current")?.scrollIntoView({ block: "nearest" });
  if (list.name !== "suspects") return;
  const [key] = current();
  one("#detail").innerHTML = key ? (await call("detail", { key })).html : "";
  if (typed.has(key)) one(".correction input").value = typed.get(key);
}

function moveTo(place) {
  const page = pageOf(list.at);
  list.at = Math.max(0, Math.min(place, list.keys.length - 1));
  return pageOf(list.at) === page ? showCurrent() : load();
}

// Resolves to whether the person agreed. `html` comes from the server's templates, which escape all values.
function ask(question, yes, { text = "", html = "", note = false } = {}) {
  one("#question").textContent = question;
  one("#more").innerHTML = html;
  if (text) one("#more").append(element("p", { className: "quiet", textContent: text }));
  Object.assign(one("#yes"), { textContent: yes, hidden: !yes });
  Object.assign(one("[name=note]"), { value: "", hidden: !note });
  dialog.returnValue = "";
  dialog.showModal();
  one(note ? "[name=note]" : yes ? "#yes" : "[data-do=cancel]").focus();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

async function decide(status, source) {
  const own = source?.closest("[data-rule]") ?? (list.name === "suspects" && one("#detail [data-rule]"));
  const keys = own ? [own.dataset.rule] : list.name === "rules" ? chosen() : [];
  if (!keys.length) return;
  const text = "The findings and dismissals of a rejected rule are forgotten, and it is not proposed again.";
  if (status === "rejected" && !(await ask(`Reject ${counted(keys.length, "rule")}?`, "Reject", { text }))) return;
  say(`${counted((await call("decide", { keys, status })).count, "rule")} ${status}.`);
  if (!own) list.picked.clear();
  await load();
}

async function useValue(text) {
  const [key] = current();
  await call("try", { typed: { [key]: text } });
  typed.set(key, text);
  list.picked.add(key);
  document.activeElement.blur();
  await showCurrent();
}

async function afterChange(verb, outcome, more) {
  const skips = outcome.skips.slice(0, 3).map((skip) => `\n${skip.sentence} ${skip.reason}`);
  const told = `${verb} ${counted(outcome.made, "repair")}${outcome.skipped ? `, and skipped ${outcome.skipped}` : ""}.${more}${skips.join("")}`;
  say(told, outcome.skipped > 0);
  await call("check");
  await load();
  say(told, outcome.skipped > 0);
}

const actions = {
  tab(source) {
    list = lists[source.dataset.tab];
    one("[name=words]").value = list.words;
    return load();
  },
  async check() {
    say(`Checked: ${counted((await call("check")).count, "suspect")}.`);
    await load();
  },
  down: () => moveTo(list.at + 1),
  up: () => moveTo(list.at - 1),
  next: () => moveTo((pageOf(list.at) + 1) * PER_PAGE),
  previous: () => moveTo((pageOf(list.at) - 1) * PER_PAGE),
  open: () => one(".current details")?.toggleAttribute("open"),
  pick(source) {
    for (const key of source ? [keyOf(source.closest(".items > *"))] : current()) list.picked.delete(key) || list.picked.add(key);
    mark();
  },
  all() {
    list.picked = new Set(list.picked.size === list.keys.length ? [] : list.keys);
    mark();
  },
  edit: () => list.name === "suspects" && (one(".correction input")?.focus(), one(".correction input")?.select()),
  take: (source) => useValue(source.dataset.value),
  accept: (source) => decide("accepted", source),
  reject: (source) => decide("rejected", source),
  async dismiss() {
    const keys = list.name === "suspects" ? chosen() : [];
    const text = "Their findings become known exceptions, also for other suspects in the same finding. gdbplug findings restore takes that back.";
    if (!keys.length || !(await ask(`Dismiss ${counted(keys.length, "suspect")}?`, "Dismiss", { text, note: true }))) return;
    say(`${counted((await call("dismiss", { keys, note: one("[name=note]").value })).count, "suspect")} dismissed.`);
    await load();
  },
  async preview() {
    const keys = list.name === "suspects" ? chosen() : [];
    if (!keys.length) return;
    const plan = await call("plan", { keys, typed: Object.fromEntries(typed) });
    const repairs = counted(plan.count, "repair");
    if (!(await ask(plan.count ? `Apply ${repairs} to the graph?` : "Nothing to repair", plan.count ? `Apply ${repairs}` : "", plan))) return;
    const outcome = await call("apply", { key: plan.ticket });
    list.picked.clear();
    for (const key of keys) typed.delete(key);
    await afterChange("Applied", outcome, outcome.made ? " Press u to undo." : "");
  },
  async undo(source) {
    const key = source?.dataset.repair ?? (list.name === "journal" ? current() : (await call("journal")).keys)[0];
    if (!key) return say("There is no repair to undo.");
    const text = "What someone has changed since is skipped.";
    if (await ask(`Undo repair ${key}?`, "Undo", { text })) await afterChange("Undid", await call("undo", { key }), "");
  },
};

const KEYS = { j: "down", ArrowDown: "down", k: "up", ArrowUp: "up", ArrowRight: "next", ArrowLeft: "previous", o: "open", x: "pick", "*": "all", e: "edit", a: "accept", r: "reject", d: "dismiss", p: "preview", u: "undo" };

document.addEventListener("keydown", (event) => {
  if (dialog.open || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target.matches("input:not([type=checkbox], [type=radio])")) {
    if (event.key !== "Escape") return;
    event.target.blur();
    return event.preventDefault(); // which would empty a search
  }
  const tab = document.querySelectorAll("nav [data-tab]")[["1", "2", "3"].indexOf(event.key)];
  if (event.key === "/") one("[name=words]").focus();
  else if (tab) step(() => actions.tab(tab));
  else if (!KEYS[event.key]) return;
  else if (!(event.repeat && waiting)) step(() => actions[KEYS[event.key]]());
  event.preventDefault();
});

document.addEventListener("click", ({ target }) => {
  const source = target.closest("[data-do]");
  const row = target.closest(".items > *");
  if (source?.dataset.do === "cancel") dialog.close();
  else if (target.matches(".copy")) navigator.clipboard.writeText(target.parentElement.querySelector("pre").textContent).then(() => (target.textContent = "Copied"));
  else if (source) step(() => actions[source.dataset.do](source));
  else if (target.matches("#all")) step(actions.all);
  else if (target.matches(".pick")) step(() => target.isConnected && actions.pick(target));
  else if (row) step(() => row.isConnected && moveTo(list.keys.indexOf(keyOf(row))));
});

document.addEventListener("submit", (event) => {
  if (event.target.method === "dialog") return;
  event.preventDefault();
  if (event.target.matches(".correction")) step(() => useValue(event.target.elements.value.value));
  else document.activeElement.blur();
});

one(".filters").addEventListener("input", ({ target }) =>
  step(() => {
    if (list[target.name] === target.value) return;
    Object.assign(list, { [target.name]: target.value, at: 0 });
    return load();
  }),
);

step(load);

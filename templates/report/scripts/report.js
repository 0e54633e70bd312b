// Sorting, filtering, tabs and the explanations of terms. Without it, every page still reads in full.
"use strict";

const PAGE_ROWS = 100;
const PRINTED_ROWS = 1000;
const PRINTED_WIDTH = 1000;
const FILTERED_FROM = 25;
const each = (selector, root = document) => [...root.querySelectorAll(selector)];
const copyOf = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

// Arabic and Persian keyboards type different characters for the same letters and digits.
function folded(text) {
  return text
    .toLowerCase()
    .replace(/[يى]/g, "ی")
    .replace(/ك/g, "ک")
    .replace(/−/g, "-")
    .replace(/[\u200c\u00a0]/g, " ")
    .replace(/[۰-۹٠-٩]/g, (digit) => digit.charCodeAt(0) % 16);
}

// Every word must be in the text. A number must be there whole, so that "Desk 7" does not find "Desk 17".
function matcher(query) {
  const words = folded(query).split(/\s+/).filter(Boolean);
  const has = (text, word) => (/^\d+$/.test(word) ? new RegExp(`(?<!\\d)${word}(?!\\d)`).test(text) : text.includes(word));
  return (text) => words.every((word) => has(text, word));
}

function cellValue(cell) {
  const text = cell.dataset.sort ?? cell.textContent.trim();
  if (text === "" || text === "–") return null;
  if (cell.dataset.sort === undefined && cell.matches(".t, .n, .w")) return text;
  const figure = parseFloat(text.replace(/[,<≥]/g, "").replace(/−/g, "-").replace("∞", "Infinity"));
  return Number.isNaN(figure) ? null : { figure, unit: cell.dataset.unit ?? "~" };
}

const compared = (a, b) =>
  typeof a === "string" ? collator.compare(a, b) : (a.unit > b.unit) - (a.unit < b.unit) || (a.figure > b.figure) - (a.figure < b.figure);

// A record is a row, or in a grouped table the rows of one contract, which sort by their largest value.
function recordValue(record, column, width) {
  const cells = record.rows
    ? [...record.rows].map((row, i) => row.cells[i ? column - width + row.cells.length : column])
    : [record.cells[column]];
  const values = cells.filter((cell) => cell?.colSpan === 1).map(cellValue);
  return values.filter((value) => value !== null).sort(compared).pop() ?? null;
}

class Listing {
  constructor(table) {
    this.table = table;
    this.grouped = table.classList.contains("grouped");
    this.records = [...(this.grouped ? table.tBodies : table.tBodies[0].rows)];
    this.texts = new Map();
    this.limit = PAGE_ROWS;
    this.more = copyOf("more");
    this.more.querySelector(".next").onclick = () => this.show((this.limit += PAGE_ROWS));
    this.more.querySelector(".all").onclick = () => this.show((this.limit = Infinity));
    table.parentElement.after(this.more);
    if (this.records.length > 1) this.addSorting();
    if (table.classList.contains("filtered") || this.records.length >= FILTERED_FROM) this.addFilter();
    addEventListener("beforeprint", () => this.show(Math.max(this.limit, PRINTED_ROWS)));
    addEventListener("afterprint", () => this.show());
    this.show();
    table.classList.add("ready");
  }

  addSorting() {
    const heads = [...this.table.tHead.rows[0].cells];
    heads.forEach((head, column) => {
      if (head.matches(".range, .fixed")) return;
      head.dataset.sortable = "";
      head.tabIndex = 0;
      head.addEventListener("keydown", (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        head.click();
      });
      head.onclick = () => {
        const before = head.getAttribute("aria-sort");
        const ascending = before ? before === "descending" : head.matches(".t, .n, .w");
        heads.forEach((other) => other.removeAttribute("aria-sort"));
        head.setAttribute("aria-sort", ascending ? "ascending" : "descending");
        const values = new Map(this.records.map((r) => [r, recordValue(r, column, heads.length)]));
        this.records.sort((first, second) => {
          const [a, b] = [values.get(first), values.get(second)];
          return a === null || b === null ? (a === null) - (b === null) : compared(a, b) * (ascending ? 1 : -1);
        });
        this.show();
      };
    });
  }

  addFilter() {
    const tools = copyOf("tools");
    const [flagged, search] = each("input", tools);
    flagged.parentElement.hidden = !this.records.some((record) => record.classList.contains("flagged"));
    tools.oninput = () => {
      this.matcher = search.value.trim() ? matcher(search.value) : null;
      this.flaggedOnly = flagged.checked;
      this.show((this.limit = PAGE_ROWS));
    };
    // After Back, the browser fills the fields in again without an input event.
    addEventListener("pageshow", () => setTimeout(() => (search.value || flagged.checked) && tools.oninput()));
    this.table.parentElement.before(tools);
  }

  matches(record) {
    if (this.flaggedOnly && !record.classList.contains("flagged")) return false;
    if (!this.matcher) return true;
    if (!this.texts.has(record)) {
      // Names and words are searched, and not amounts, ids or the lines of a file.
      const cells = each(".n, .t, .w", record).filter((cell) => !cell.matches(".zone, .t:has(> code)"));
      this.texts.set(record, cells.map((cell) => folded(cell.textContent)));
    }
    const texts = this.texts.get(record);
    return this.named ? this.matcher(texts[0]) : this.matcher(texts.join(" "));
  }

  show(limit = this.limit) {
    // What matches a row's own name is taken for that, and not looked for in the other cells too.
    const matching = (named) => ((this.named = named), this.records.filter((record) => this.matches(record)));
    const byName = matching(true);
    const found = byName.length ? byName : matching(false);
    const shown = found.slice(0, limit);
    if (this.grouped) this.table.replaceChildren(this.table.tHead, ...shown);
    else this.table.tBodies[0].replaceChildren(...shown);
    const [few, some, all] = [shown, found, this.records].map((list) => list.length.toLocaleString("en"));
    this.more.hidden = shown.length === this.records.length;
    this.more.querySelector("span").textContent =
      found.length === this.records.length ? `Showing ${few} of ${all}` : `Showing ${few} of ${some} that match, among ${all}`;
    each("button", this.more).forEach((button) => (button.hidden = shown.length === found.length));
  }
}

function addTabs(group) {
  const panels = each(":scope > .panel", group);
  if (panels.length < 2) return;
  const bar = copyOf("tabs");
  const choose = (chosen) =>
    panels.forEach((panel, i) => {
      panel.hidden = i !== chosen;
      bar.children[i].setAttribute("aria-pressed", i === chosen);
    });
  panels.forEach((panel, i) => {
    const button = bar.appendChild(document.createElement("button"));
    button.textContent = panel.dataset.tab;
    button.onclick = () => choose(i);
  });
  group.prepend(bar);
  choose(0);
}

// A title attribute shows neither on a touch screen nor to the keyboard.
function addTips() {
  const tip = document.body.appendChild(copyOf("tip"));
  const hide = () => (tip.hidden = true);
  for (const term of each("abbr[title]")) {
    term.dataset.tip = term.title;
    term.removeAttribute("title");
    term.setAttribute("aria-description", term.dataset.tip);
    term.tabIndex = 0;
    term.onmouseleave = term.onblur = hide;
    term.onmouseenter = term.onfocus = () => {
      const place = term.getBoundingClientRect();
      tip.textContent = term.dataset.tip;
      tip.hidden = false;
      tip.style.left = "0";
      const above = place.top - tip.offsetHeight - 6;
      tip.style.left = `${Math.max(8, Math.min(place.left, innerWidth - tip.offsetWidth - 24))}px`;
      tip.style.top = `${above > 0 ? above : place.bottom + 6}px`;
    };
  }
  addEventListener("scroll", hide, true);
}

function openForPrint() {
  const closed = each("details:not([open], .bulky)");
  closed.forEach((details) => (details.open = true));
  addEventListener("afterprint", () => closed.forEach((details) => (details.open = false)), { once: true });
}

// Paper does not scroll, so a table that is too wide for it is set smaller.
function shrinkForPrint() {
  for (const table of each(".scroll > table")) {
    table.style.width = `${PRINTED_WIDTH}px`;
    table.style.setProperty("--shrink", Math.min(1, PRINTED_WIDTH / (table.offsetWidth || 1)));
    table.style.width = "";
  }
}

// The list of days is written again with each report, so an old page learns of the day after it.
function linkDays(days) {
  const bar = document.querySelector(".days");
  const file = location.pathname.split("/").pop();
  const page = /^(accounts?|quality|run)\.html$/.test(file) ? file + location.search : "index.html";
  const near = { prev: days.find((day) => day < bar.dataset.night), next: days.findLast((day) => day > bar.dataset.night) };
  for (const link of each("a", bar)) if (near[link.rel]) Object.assign(link, { href: `../${near[link.rel]}/${page}`, hidden: false });
}

// Airflow serves the reports from under the Risk page.
function linkRiskPage() {
  const home = location.protocol.startsWith("http") && location.pathname.match(/^(.*\/risk\/)reports\//);
  if (home) Object.assign(document.getElementById("risk-page"), { href: home[1], hidden: false });
}

// The keyboard can scroll a table only if it can reach it.
const scrolling = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (target.scrollWidth > target.clientWidth || target.scrollHeight > target.clientHeight) target.tabIndex = 0;
  }
});

addTips();
linkRiskPage();
each(".scroll").forEach((box) => scrolling.observe(box));
each("table.listing").forEach((table) => new Listing(table));
each("table:not(.listing)").forEach((table) => table.classList.add("ready"));
each(".tabbed").forEach(addTabs);
addEventListener("beforeprint", openForPrint);
addEventListener("beforeprint", shrinkForPrint);

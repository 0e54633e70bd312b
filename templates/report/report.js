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

function cellValue(cell) {
  const text = cell.dataset.sort ?? cell.textContent.trim();
  if (text === "" || text === "–") return null;
  if (cell.dataset.sort === undefined && cell.matches(".t, .n, .w")) return text;
  if (text.startsWith("∞")) return Infinity;
  const figure = parseFloat(text.replace(/[,<≥]/g, "").replace(/−/g, "-"));
  return Number.isNaN(figure) ? null : figure;
}

const compared = (a, b) => (typeof a === "string" ? collator.compare(a, b) : (a > b) - (a < b));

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
    this.words = [];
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
      head.onkeydown = (event) => event.key === "Enter" && head.click();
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
      this.words = folded(search.value).split(/\s+/).filter(Boolean);
      this.flaggedOnly = flagged.checked;
      this.show((this.limit = PAGE_ROWS));
    };
    this.table.parentElement.before(tools);
  }

  matches(record) {
    if (this.flaggedOnly && !record.classList.contains("flagged")) return false;
    if (this.words.length && !this.texts.has(record)) {
      this.texts.set(record, folded(each("th, td", record).map((cell) => cell.textContent).join(" ")));
    }
    return this.words.every((word) => this.texts.get(record).includes(word));
  }

  show(limit = this.limit) {
    const found = this.records.filter((record) => this.matches(record));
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

addTips();
each("table.listing").forEach((table) => new Listing(table));
each("table:not(.listing)").forEach((table) => table.classList.add("ready"));
each(".tabbed").forEach(addTabs);
addEventListener("beforeprint", openForPrint);
addEventListener("beforeprint", shrinkForPrint);

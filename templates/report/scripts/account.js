// Shows the account that the address names, or lists those that match it. It follows report.js.
// The data comes as scripts, since a page that is opened from disk may not fetch a file.
"use strict";

const MOST_CHOICES = 200;
const asked = (new URLSearchParams(location.search).get("name") ?? "").trim();
const part = (id) => document.getElementById(id);
let place;

function listAccounts(inAFile, names) {
  const wanted = folded(asked);
  const tests = [(name) => name === asked, (name) => folded(name) === wanted, (name) => matcher(asked)(folded(name))];
  const found = tests.map((test) => names.filter(test)).find((some) => some.length) ?? [];
  if (found.length !== 1) return offer(found);
  const at = names.indexOf(found[0]);
  place = at % inAFile;
  part("name").textContent = found[0];
  document.title = document.title.replace("Account", () => found[0]);
  document.body.appendChild(document.createElement("script")).src = `account-data-${Math.floor(at / inAFile)}.js`;
}

function offer(names) {
  const [said, list] = part("choices").children;
  const count = names.length.toLocaleString("en");
  said.textContent = names.length ? `${count} accounts match “${asked}”.` : `No account of this night matches “${asked}”.`;
  if (names.length > MOST_CHOICES) said.append(` These are the first ${MOST_CHOICES}.`);
  for (const name of names.sort(collator.compare).slice(0, MOST_CHOICES)) {
    const link = list.appendChild(document.createElement("li")).appendChild(document.createElement("a"));
    Object.assign(link, { href: `?${new URLSearchParams({ name })}`, textContent: name, dir: "auto" });
  }
  part("choices").hidden = false;
}

function showAccount(accounts) {
  const { state, tiles, ...tables } = accounts[place];
  const [[words, member]] = state;
  part("state").textContent = member ? `${words} · ${member}` : words;
  part("state").className = words === "In order" ? "" : "bad";
  each("dd span", part("tiles")).forEach((cell, at) => (cell.textContent = tiles[0][at]));
  each("dd", part("tiles"))[0].classList.toggle("bad", words.includes("call"));
  part("tiles").hidden = false;
  for (const [id, rows] of Object.entries(tables)) {
    const table = part(id).querySelector("table");
    for (const cells of rows) {
      const row = table.tBodies[0].insertRow();
      cells.forEach((text, at) => {
        const cell = Object.assign(row.insertCell(), { className: table.tHead.rows[0].cells[at].className });
        cell.appendChild(document.createElement(cell.matches(".n, .w") ? "bdi" : "span")).textContent = text;
      });
    }
    if (table.matches(".summed")) table.tBodies[0].lastChild.className = "total";
    part(id).hidden = false;
  }
}

// Puts a packed page together (see riskjobs/report/html/packing.py), and shows it in place of this one.
"use strict";

// A browser restores a page's filters and place after Back before this one is unpacked, so it is done here.
function keepPlace(left) {
  const fields = [...document.querySelectorAll(".tools input")];
  left?.fields.forEach(([value, checked], i) => {
    if (!fields[i] || (value === fields[i].value && checked === fields[i].checked)) return;
    Object.assign(fields[i], { value, checked }).dispatchEvent(new Event("input", { bubbles: true }));
  });
  if (left) scrollTo(0, left.top);
  const note = () => history.replaceState({ top: scrollY, fields: fields.map((field) => [field.value, field.checked]) }, "");
  for (const event of ["input", "click", "scrollend"]) addEventListener(event, note);
}

addEventListener("load", async () => {
  let text;
  try {
    const bytes = Uint8Array.from(atob(document.getElementById("packed").text), (letter) => letter.charCodeAt(0));
    const [order, own] = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
    let next = 0;
    text = order.map((number) => (number ? PHRASES[number] : own[next++])).join("");
  } catch {
    document.body.textContent = "This page could not be unpacked. It needs the other files of its day's folder.";
    return;
  }
  const left = history.state;
  document.open();
  addEventListener("load", () => keepPlace(left));
  document.write(text);
  document.close();
});

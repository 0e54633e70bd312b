// The page keeps itself fresh, but never at the cost of what someone has typed or a refusal they must read.
const header = document.querySelector("[data-refresh]");
if (header && !document.querySelector("[role=alert]")) {
  const { refresh, seconds } = header.dataset;
  const timer = setTimeout(() => location.replace(refresh), 1000 * seconds);
  for (const event of ["input", "submit"]) addEventListener(event, () => clearTimeout(timer));
}

// A second click would be refused as a second decision, and hide that the first was recorded.
let sent = false;
addEventListener("submit", (event) => {
  if (sent) event.preventDefault();
  sent = true;
});
addEventListener("pageshow", () => (sent = false));

// Airflow shows this page in a frame. A link to one of its own pages is for its router, or it would open in there.
addEventListener("click", (event) => {
  const link = event.target.closest("a");
  const plain = !(event.ctrlKey || event.metaKey || event.shiftKey);
  if (parent !== window && plain && link?.origin === location.origin && link.pathname.includes("/dags/")) {
    event.preventDefault();
    parent.history.pushState(null, "", link.href);
    parent.dispatchEvent(new parent.PopStateEvent("popstate"));
  }
});

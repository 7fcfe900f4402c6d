// Keeps a page true: it says when a service is gone, and refreshes what has changed.
import { address, parse, patch, pause, released, showLocalTimes } from "./patch.js";

// Together these are below 5 s, and the timeout is above the server's own wait for its services.
const STATUS_PAUSE_MS = 600;
const STATUS_TIMEOUT_MS = 3500;
const PAGE_TIMEOUT_MS = 60_000;
const PAUSE_IN_LOADING_TIMES = 3; // A page that is slow to make is asked for less often.
const SERVER_IS_GONE = `<div id="troubles" role="alert" data-stale><p>The server does not answer.
  This page is out of date, and will recover by itself.</p></div>`;

const main = document.querySelector("main");
const banner = document.getElementById("troubles");
const isStale = () => banner.hasAttribute("data-stale");
let newestRequest = 0;
let nextRefresh = performance.now() + 1000;

async function lookAtStatus() {
  let html = SERVER_IS_GONE;
  try {
    const signal = AbortSignal.timeout(STATUS_TIMEOUT_MS);
    const reply = await fetch(address(`${document.documentElement.dataset.root}status`), { signal });
    if (reply.ok) html = await reply.text();
  } catch {
    // The banner says so.
  }
  const before = banner.textContent;
  patch(banner, parse(html).getElementById("troubles") ?? parse(SERVER_IS_GONE).body.firstChild);
  if (banner.textContent !== before) nextRefresh = 0;
  if (isStale()) {
    for (const word of main.querySelectorAll("[data-perishable]")) {
      word.textContent = "unknown";
      word.className = "state";
    }
  }
}

async function refresh() {
  const request = ++newestRequest;
  const began = performance.now();
  try {
    const signal = AbortSignal.timeout(PAGE_TIMEOUT_MS);
    const reply = await fetch(address(location.search), { signal });
    const page = parse(await reply.text());
    const fresh = page.querySelector("main");
    await released();
    if (request !== newestRequest || reply.status >= 500 || !fresh || isStale()) return;
    // An error page lacks the scripts of the real one.
    if (main.hasAttribute("data-awaits-recovery")) return location.reload();
    document.title = page.title;
    patch(main, fresh);
    document.dispatchEvent(new Event("refreshed"));
  } catch {
    // The look at the status reports a server that is gone.
  } finally {
    const usual = 1000 * (main.dataset.refresh ?? 1);
    const now = performance.now();
    nextRefresh = now + Math.max(usual, PAUSE_IN_LOADING_TIMES * Math.min(now - began, 3000));
  }
}

// Shows this page with other parameters, and keeps its map as it is.
export async function showInPlace(search) {
  history.pushState(null, "", address(search));
  await refresh();
}

async function showStops(search) {
  await showInPlace(search);
  const stops = document.getElementById("stops");
  if (stops?.getBoundingClientRect().top < 0) stops.scrollIntoView();
}

async function repeat(ms, action) {
  for (;;) {
    await pause(ms);
    if (!document.hidden) await action();
  }
}

addEventListener("popstate", () => main.dataset.refresh && refresh());
addEventListener("click", (event) => {
  const link = event.target.closest("a[data-in-place]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  showStops(link.search);
});
addEventListener("submit", (event) => {
  if (!event.target.hasAttribute("data-in-place")) return;
  event.preventDefault();
  showStops(`?${new URLSearchParams(new FormData(event.target))}`);
});
addEventListener("change", (event) => {
  if (!event.target.matches("form[data-in-place] select")) return;
  event.target.form.elements.stop.value = ""; // It may be another vehicle's.
  event.target.form.requestSubmit();
});

showLocalTimes(document);
repeat(STATUS_PAUSE_MS, lookAtStatus);
repeat(100, async () => {
  const isLive = main.matches("[data-refresh], [data-awaits-recovery]");
  if (isLive && !isStale() && performance.now() >= nextRefresh) await refresh();
});

// Makes what is shown equal to a fresh rendering, and touches only what differs. An element that
// stays keeps its focus, its scrolling, its selected text and any click that is under way.

let isPressed = false;
addEventListener("pointerdown", (event) => {
  // A menu or a dialog that opens would swallow the release.
  isPressed = event.button === 0 && event.target.nodeName !== "SELECT";
});
for (const name of ["pointerup", "pointercancel", "blur"]) {
  addEventListener(name, () => setTimeout(() => (isPressed = false)));
}

// Wait for this before a patch, so that nothing moves from under the pointer.
export async function released() {
  while (isPressed) await pause(50);
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export function parse(html) {
  const page = new DOMParser().parseFromString(html, "text/html");
  showLocalTimes(page);
  return page;
}

export function showLocalTimes(page) {
  const format = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
  for (const time of page.querySelectorAll("time")) {
    time.textContent = format.format(new Date(time.dateTime));
  }
}

// A relative address, without the password that the page's own may hold: fetch refuses that.
export function address(relative) {
  return new URL(relative, location.origin + location.pathname);
}

export function patch(shown, fresh) {
  if (shown.nodeType !== Node.ELEMENT_NODE) {
    if (shown.nodeValue !== fresh.nodeValue) shown.nodeValue = fresh.nodeValue;
  } else if (shown.hasAttribute("data-scripted")) {
    // A script fills this element. It takes only data from the server.
    setAttributes(shown, [...fresh.attributes].filter(({ name }) => name.startsWith("data-")));
  } else if (shown.nodeName === "SELECT") {
    patchMenu(shown, fresh);
  } else if (!shown.isEqualNode(fresh) || shown.querySelector("[data-follows-server]")) {
    patchAttributes(shown, fresh);
    patchChildren(shown, fresh);
  }
}

// The user may have chosen since the request was sent. That stands, unless a change of this menu
// always makes a new request.
function patchMenu(shown, fresh) {
  const value = fresh.hasAttribute("data-follows-server") ? fresh.value : shown.value;
  if (!shown.isEqualNode(fresh)) {
    patchAttributes(shown, fresh);
    patchChildren(shown, fresh);
  }
  const isOffered = [...shown.options].some((option) => option.value === value);
  if (isOffered && shown.value !== value) shown.value = value;
}

function setAttributes(element, attributes) {
  for (const { name, value } of attributes) {
    if (element.getAttribute(name) !== value) element.setAttribute(name, value);
  }
}

function patchAttributes(shown, fresh) {
  for (const name of shown.getAttributeNames()) {
    const isTheUsers = name === "open" || name === "aria-pressed";
    if (!fresh.hasAttribute(name) && !isTheUsers) shown.removeAttribute(name);
  }
  setAttributes(shown, fresh.attributes);
}

// Children are matched by their kind and id, and those that share both by their order.
function patchChildren(shown, fresh) {
  const key = (node) => `${node.nodeName}#${node.getAttribute?.("id") ?? ""}`;
  const unmatched = new Map();
  for (const node of [...shown.childNodes].reverse()) {
    if (!unmatched.has(key(node))) unmatched.set(key(node), []);
    unmatched.get(key(node)).push(node);
  }
  const wanted = [...fresh.childNodes].map((node) => {
    const match = unmatched.get(key(node))?.pop();
    if (match) patch(match, node);
    return match ?? node;
  });
  for (const nodes of unmatched.values()) nodes.forEach((node) => node.remove());

  let next = shown.firstChild;
  for (const node of wanted) {
    // An element loses the focus when it moves, so what stands in its way moves instead.
    const staysPut = node.nodeType === Node.ELEMENT_NODE && node.parentNode === shown;
    while (staysPut && next !== node) {
      const inTheWay = next;
      next = next.nextSibling;
      inTheWay.remove();
    }
    if (next === node) next = next.nextSibling;
    else shown.insertBefore(node, next);
  }
}

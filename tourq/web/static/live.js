// Refreshes a page marked as live. Pictures that have not changed are kept, and new ones are
// loaded before the swap, so nothing flickers.
async function refresh() {
  const main = document.querySelector("main[data-live]");
  if (!main) return;
  try {
    if (document.hidden || !getSelection().isCollapsed) return;
    const reply = await fetch(location.origin + location.pathname + location.search);
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    if (!reply.ok) return;
    const fresh = document.adoptNode(page.querySelector("main"));
    const shown = new Map([...main.querySelectorAll("img")].map((image) => [image.src, image]));
    const images = [...fresh.querySelectorAll("img")];
    await Promise.allSettled(images.filter((i) => !shown.has(i.src)).map((i) => i.decode()));
    images.forEach((image) => shown.has(image.src) && image.replaceWith(shown.get(image.src)));
    const scrolled = main.querySelector(".scroll")?.scrollTop;
    main.replaceWith(fresh);
    fresh.querySelector(".scroll")?.scrollTo(0, scrolled);
  } catch {
    // The server is away; keep what is shown and try again.
  } finally {
    setTimeout(refresh, 1500);
  }
}
setTimeout(refresh, 1000);

// Draws each element of the class "map" with Leaflet, and ties it to the list of stops.
import { showInPlace } from "./live.js";
import { address } from "./patch.js";

const MAX_DOTS = 1500; // With more stops in view, only the lines are drawn.
const STOPS_AROUND_THE_CHOSEN = 200;
const POINTS_PER_LINE = 500; // One long line takes a canvas far longer than its parts do.
const CLICK_PIXELS = 14;
const RED = "#c62828";

class RouteMap {
  constructor(element) {
    this.element = element;
    this.seen = {};
  }

  async update() {
    if (this.isLoading) return;
    const { source, section, chosen } = this.element.dataset;
    const isNew = source !== this.seen.source;
    if (isNew && !(await this.load(source))) return;
    if (isNew || section !== this.seen.section) this.draw(section !== this.seen.section);
    if (chosen && chosen !== this.seen.chosen) this.choose(Number(chosen), true);
    this.seen = { source, section, chosen };
    this.markButtons();
  }

  async load(source) {
    this.isLoading = true;
    try {
      const reply = await fetch(address(source));
      if (!reply.ok) return false;
      this.data = { routes: [], leftOut: [], strokes: [], labels: {}, ...(await reply.json()) };
    } catch {
      return false; // The next refresh tries again.
    } finally {
      this.isLoading = false;
    }
    this.map ??= this.newMap();
    return true;
  }

  newMap() {
    const { tiles, credit } = this.element.dataset;
    const map = L.map(this.element, {
      crs: this.data.geographic ? L.CRS.EPSG3857 : L.CRS.Simple,
      preferCanvas: true,
      fadeAnimation: false,
      attributionControl: false,
      zoomSnap: 0.25,
      minZoom: -2,
      maxZoom: this.data.geographic ? 19 : 14,
    });
    if (this.data.geographic) {
      L.control.scale({ imperial: false }).addTo(map);
      if (tiles) {
        const attribution = text(credit).outerHTML;
        L.tileLayer(tiles, { attribution, maxZoom: 19, referrerPolicy: "origin" }).addTo(map);
        if (credit) L.control.attribution({ prefix: false }).addTo(map);
      }
    }
    this.lines = L.layerGroup().addTo(map);
    this.dots = L.layerGroup().addTo(map);
    map.on("moveend", () => this.drawDots());
    map.on("click", (event) => this.chooseAt(event.containerPoint));
    return map;
  }

  draw(fits) {
    const { points, routes, leftOut, strokes } = this.data;
    const { section } = this.element.dataset;
    const isShown = (number) => section === "" || Number(section) === number;
    const shownRoutes = routes.filter((_, number) => isShown(number));
    const dot = (colour) => (node) => ({ node, colour });
    this.stops = shownRoutes.flatMap((route) => route.nodes.map(dot(route.colour)));
    if (isShown(routes.length)) this.stops = this.stops.concat(leftOut.map(dot(null)));
    this.starts = new Set(shownRoutes.map((route) => route.nodes[0]));

    this.lines.clearLayers();
    if (fits) {
      const places = this.stops.length ? this.stops.map(({ node }) => points[node]) : points;
      this.map.fitBounds(places, { padding: [30, 30], animate: false, maxZoom: 17 });
    }
    const weight = points.length > MAX_DOTS ? 1 : 2.5;
    routes.forEach(({ colour, nodes }, number) => {
      const style = { color: colour, weight, opacity: isShown(number) ? 0.9 : 0.15 };
      for (let first = 0; first < nodes.length - 1; first += POINTS_PER_LINE) {
        const part = nodes.slice(first, first + POINTS_PER_LINE + 1);
        this.addLine(part.map((node) => points[node]), style);
      }
    });
    for (const { colour, spans } of strokes) {
      // A drill's hole is a single point, which needs a length to be seen.
      const places = ([first, end]) =>
        end - first > 1 ? points.slice(first, end) : [points[first], points[first]];
      for (let first = 0; first < spans.length; first += POINTS_PER_LINE) {
        const lines = spans.slice(first, first + POINTS_PER_LINE).map(places);
        const isHoles = lines.every((line) => line[0] === line[1]);
        this.addLine(lines, { color: colour, weight: isHoles ? 4 : 1, smoothFactor: 0 });
      }
    }
    this.drawDots();
    this.element.setAttribute("data-drawn", this.element.dataset.source);
  }

  addLine(places, style) {
    this.lines.addLayer(L.polyline(places, { ...style, interactive: false }));
  }

  drawDots() {
    const { points, labels } = this.data;
    const [view, inView] = [this.map.getBounds().pad(0.1), []];
    for (const stop of this.stops) {
      if (view.contains(points[stop.node]) && inView.push(stop) > MAX_DOTS) break;
    }
    const drawn = inView.length > MAX_DOTS ? [] : inView;
    this.dots.clearLayers();
    for (const [node, { colour }] of new Map(drawn.map((stop) => [stop.node, stop]))) {
      const isStart = this.starts.has(node);
      const dot = L.circleMarker(points[node], {
        radius: isStart ? 7 : drawn.length > 300 ? 2 : 4,
        color: isStart ? "#1d2733" : (colour ?? RED),
        fillColor: isStart || !colour ? "white" : colour,
        fillOpacity: 1,
        weight: 2,
        interactive: false,
      });
      if (node in labels) dot.bindTooltip(text(labels[node]), { permanent: true, className: "label" });
      this.dots.addLayer(dot);
    }
  }

  async chooseAt(pixel) {
    const { points } = this.data;
    const distance = ({ node }) => this.map.latLngToContainerPoint(points[node]).distanceTo(pixel);
    let [nearest, least] = [null, CLICK_PIXELS];
    for (const stop of this.stops) {
      const own = distance(stop);
      if (own < least) [nearest, least] = [stop.node, own];
    }
    if (nearest === null) return;
    if (buttonOf(nearest)) return this.choose(nearest, true);
    this.seen.chosen = "";
    await showInPlace(`?section=${this.element.dataset.section}&node=${nearest}`);
  }

  choose(node, revealsRow) {
    const place = this.data.points[node];
    const button = buttonOf(node);
    if (!place || !button) return;
    this.chosen = node;
    this.marker?.remove();
    this.marker = L.circleMarker(place, { radius: 10, color: RED, interactive: false })
      .addTo(this.map)
      .bindTooltip(text(button.textContent), { permanent: true, direction: "top", className: "chosen" })
      .openTooltip();
    this.map.setView(place, Math.max(this.map.getZoom(), this.zoomForOneStop()), { animate: false });
    this.markButtons();
    const isBeside = getComputedStyle(this.element.parentNode).position === "sticky";
    if (revealsRow && isBeside) button.scrollIntoView({ block: "center" });
    else this.element.scrollIntoView({ block: "nearest" });
  }

  // Each zoom level shows a quarter of the area.
  zoomForOneStop() {
    const whole = this.map.getBoundsZoom(this.stops.map(({ node }) => this.data.points[node]));
    const levels = Math.log2(this.stops.length / STOPS_AROUND_THE_CHOSEN) / 2;
    return levels > 0 ? whole + levels : -Infinity;
  }

  markButtons() {
    for (const button of document.querySelectorAll("button.stop")) {
      const isChosen = String(Number(button.dataset.node) === this.chosen);
      if (button.ariaPressed !== isChosen) button.setAttribute("aria-pressed", isChosen);
    }
  }
}

const buttonOf = (node) => document.querySelector(`button.stop[data-node="${node}"]`);

// Leaflet takes a string for HTML, so a user's text goes to it as an element.
function text(content) {
  return Object.assign(document.createElement("bdi"), { textContent: content });
}

const maps = new WeakMap();

function updateMaps() {
  for (const element of document.querySelectorAll(".map")) {
    if (!maps.has(element)) maps.set(element, new RouteMap(element));
    maps.get(element).update();
  }
}

document.addEventListener("refreshed", updateMaps);
document.addEventListener("click", (event) => {
  const button = event.target.closest("button.stop");
  const routeMap = button && maps.get(document.querySelector(".map"));
  if (routeMap?.stops) routeMap.choose(Number(button.dataset.node), false);
});
updateMaps();

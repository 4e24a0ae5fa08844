// The map: a plotly chart in Web Mercator over image tiles. It needs no WebGL, and without the
// tiles it lacks only the streets. Both axes are in degrees at the equator.

const DEMAND_CLASSES = [[0, "#f8ecd4"], [1, "#f7dba6"], [5, "#f3b968"], [20, "#e68a33"], [100, "#b9480b"]];
const STATION = "#17629b";
const EXISTING = "#1b8a6b";
const UNBUILT = "#36414d";

const radians = (degrees) => (degrees * Math.PI) / 180;
const northing = (lat) => (Math.asinh(Math.tan(radians(Math.max(-85, Math.min(85, lat))))) * 180) / Math.PI;
const plotlyText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** One filled path for each class of cells, which stays quick with many thousands of them. */
function demandTraces({ cells, cellDegrees }) {
  const traces = DEMAND_CLASSES.map(([, fillcolor]) => (
    { x: [], y: [], fillcolor, fill: "toself", mode: "lines", line: { width: 0, simplify: false }, opacity: 0.8, hoverinfo: "skip" }
  ));
  cells.arrivals_per_day.forEach((rate, index) => {
    const trace = traces[DEMAND_CLASSES.findLastIndex(([least]) => rate >= least)];
    const [west, east] = [0, 1].map((side) => (cells.cell_x[index] + side) * cellDegrees);
    const [south, north] = [0, 1].map((side) => northing((cells.cell_y[index] + side) * cellDegrees));
    trace.x.push(west, east, east, west, null);
    trace.y.push(south, south, north, north, null);
  });
  return traces;
}

function drawLegend(hasExisting) {
  const key = (label, style) => element("span", {}, element("i", { style }), label);
  const demand = DEMAND_CLASSES.map(([least, colour], index) => {
    const next = DEMAND_CLASSES[index + 1];
    return key(next ? `${least}–${next[0]}` : `${least}+`, `background:${colour}`);
  });
  document.getElementById("legend").replaceChildren(
    key("station, larger with more chargers", `background:${STATION};border-radius:50%`),
    ...(hasExisting ? [key("has chargers already", `background:${EXISTING};border-radius:50%`)] : []),
    element("span", {}, "× candidate left out"),
    element("span", {}, "Dwells a day:"),
    ...demand,
  );
}

class SiteMap {
  constructor(study, onPick) {
    Object.assign(this, { study, onPick, sites: [], picked: null, view: null, tiles: new Map() });
    this.chart = document.getElementById("map");
    this.demand = demandTraces(study);
    document.getElementById("zoom-in").onclick = () => this.look({ scale: this.view.scale * 2 });
    document.getElementById("zoom-out").onclick = () => this.look({ scale: this.view.scale / 2 });
    document.getElementById("zoom-all").onclick = () => this.look(this.viewAround(0));
    // A plain wheel scrolls the page. With Ctrl, which a pinch also sends, it zooms.
    const frame = document.getElementById("map-frame");
    frame.addEventListener("wheel", (event) => event.ctrlKey || event.metaKey || event.stopPropagation(), true);
    window.addEventListener("resize", () => this.view && this.look({}));
  }

  async show(sites) {
    // Small stations are drawn last, so that a large one never hides them.
    this.sites = [...sites].sort((a, b) => b.chargers - a.chargers);
    drawLegend(sites.some((site) => site.existing_chargers > 0));
    if (this.view) return this.look({});
    await this.look(this.viewAround(0.04));
    this.chart.on("plotly_click", ({ points }) => this.onPick(this.sites[points[0].customdata]));
    this.chart.on("plotly_relayouting", (ranges) => this.drawTiles(this.viewOf(ranges)));
    this.chart.on("plotly_relayout", (ranges) => this.look(this.viewOf(ranges)));
  }

  /** The view that holds the sites, less this share of outliers on each side. Scale is pixels a degree. */
  viewAround(outliers) {
    const extent = (values) => {
      const sorted = Float64Array.from(values).sort();
      const skip = Math.floor(outliers * sorted.length);
      const [low, high] = [sorted[skip], sorted.at(-1 - skip)];
      return [(low + high) / 2, 1.1 * (high - low) + 6 * this.study.cellDegrees];
    };
    const [x, width] = extent(this.sites.map((site) => site.lon));
    const [y, height] = extent(this.sites.map((site) => northing(site.lat)));
    return { x, y, scale: Math.min(this.chart.clientWidth / width, this.chart.clientHeight / height) };
  }

  viewOf(ranges) {
    const ends = (axis) => [0, 1].map((end) => ranges[`${axis}.range[${end}]`] ?? this.chart.layout[axis].range[end]);
    const [[west, east], [south, north]] = [ends("xaxis"), ends("yaxis")];
    return { x: (west + east) / 2, y: (south + north) / 2, scale: this.chart.clientWidth / (east - west) };
  }

  centreOn(site) {
    return this.look({ x: site.lon, y: northing(site.lat), scale: Math.max(this.view.scale, 30 / this.study.cellDegrees) });
  }

  look(changes) {
    const view = (this.view = { ...this.view, ...changes });
    view.scale = Math.max(2, Math.min(view.scale, 2e5));
    const { clientWidth: width, clientHeight: height } = this.chart;
    const axis = (middle, pixels) => ({ visible: false, range: [-0.5, 0.5].map((side) => middle + (side * pixels) / view.scale) });
    const layout = {
      width, height, xaxis: axis(view.x, width), yaxis: axis(view.y, height),
      margin: { l: 0, r: 0, t: 0, b: 0 }, paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)",
      showlegend: false, dragmode: "pan", hovermode: "closest",
    };
    this.drawTiles(view);
    this.drawScale(view);
    const config = { displayModeBar: false, scrollZoom: true, doubleClick: false, showTips: false };
    return Plotly.react(this.chart, [...this.demand, ...this.siteTraces()], layout, config);
  }

  siteTraces() {
    // One charger's diameter follows the size of a cell on screen. Few sites have room to be larger.
    const least = this.sites.length > 200 ? 2.2 : 4.5;
    const unit = Math.max(least, Math.min(0.4 * this.study.cellDegrees * this.view.scale, 9));
    const diameter = (site) => unit * (site.chargers ? Math.sqrt(site.chargers) : 0.9);
    const at = (sites) => ({ x: sites.map((site) => site.lon), y: sites.map((site) => northing(site.lat)), mode: "markers" });
    const sites = {
      ...at(this.sites),
      customdata: this.sites.map((_, index) => index),
      text: this.sites.map((site) => `${plotlyText(site.name)}<br>chargers: ${site.chargers}`),
      hoverinfo: "text",
      hoverlabel: { bgcolor: "#fff" },
      marker: {
        size: this.sites.map(diameter),
        symbol: this.sites.map((site) => (site.chargers ? "circle" : "x-thin")),
        color: this.sites.map((site) => (site.existing_chargers ? EXISTING : STATION)),
        line: { width: this.sites.map((site) => (site.chargers ? 0.5 : 1)), color: this.sites.map((site) => (site.chargers ? "#fff" : UNBUILT)) },
        opacity: 0.85,
      },
    };
    const picked = this.picked ? [this.picked] : [];
    const ring = { symbol: "circle-open", size: picked.map((site) => diameter(site) + 9), color: "#14212e", line: { width: 2 } };
    return [sites, { ...at(picked), marker: ring, hoverinfo: "skip" }];
  }

  drawScale({ y, scale }) {
    const metresPerPixel = 111320 / Math.cosh(radians(y)) / scale;
    const power = 10 ** Math.floor(Math.log10(120 * metresPerPixel));
    const metres = power * [5, 2, 1].find((step) => step * power <= 120 * metresPerPixel);
    const bar = document.getElementById("scale");
    bar.style.width = `${metres / metresPerPixel}px`;
    bar.textContent = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`;
  }

  drawTiles({ x, y, scale }) {
    if (!this.study.tiles) return;
    const zoom = Math.max(0, Math.min(Math.round(Math.log2((360 * scale) / 256)), 16));
    const side = (360 * scale) / 2 ** zoom;
    const left = (x + 180) * scale - this.chart.clientWidth / 2;
    const top = (180 - y) * scale - this.chart.clientHeight / 2;
    const indexes = (start, pixels) => {
      const first = Math.max(0, Math.floor(start / side));
      return Array.from({ length: Math.min(Math.ceil((start + pixels) / side), 2 ** zoom) - first }, (_, step) => first + step);
    };
    const shown = new Map();
    for (const column of indexes(left, this.chart.clientWidth)) {
      for (const row of indexes(top, this.chart.clientHeight)) {
        const src = this.study.tiles.replace("{z}", zoom).replace("{x}", column).replace("{y}", row);
        const tile = this.tiles.get(src) ?? element("img", { src, alt: "", hidden: true, onload: revealTile });
        tile.style.cssText = `left:${column * side - left}px;top:${row * side - top}px;width:${side + 0.5}px;height:${side + 0.5}px`;
        shown.set(src, tile);
      }
    }
    this.tiles = shown;
    document.getElementById("base-map").replaceChildren(...shown.values());
  }
}

function revealTile({ target }) {
  target.hidden = document.getElementById("credit").hidden = false;
}

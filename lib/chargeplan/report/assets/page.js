// Fills the page from its packed data, and redraws what depends on the chosen plan.

const CHART_CONFIG = { displayModeBar: false, responsive: true };
const MOST_NARROW_COLUMNS = 5;
const byId = (id) => document.getElementById(id);

async function unpack(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function clear(holder) {
  holder.querySelectorAll(".js-plotly-plot").forEach((chart) => Plotly.purge(chart));
  holder.replaceChildren();
}

/** Charts hold still, so that a finger on one scrolls the page. */
function drawChart(holder, { data, layout }) {
  const fixed = { xaxis: { ...layout.xaxis, fixedrange: true }, yaxis: { ...layout.yaxis, fixedrange: true } };
  return Plotly.newPlot(holder, data, { ...layout, ...fixed, dragmode: false }, CHART_CONFIG);
}

class Report {
  constructor(study) {
    this.study = { ...study, format: formatter(study.currency) };
    this.map = new SiteMap(study, (site) => this.showSite(site));
    this.siteOrder = { key: "chargers", descending: true };
    this.recommended = byId("scenario").value;
    this.drawn = Promise.resolve();
  }

  async start() {
    byId("scenario").onchange = () => this.inTurn(() => this.showPlan());
    byId("site-filter").oninput = () => this.listSites();
    byId("method")?.addEventListener("change", () => this.inTurn(() => this.showSweep()));
    await this.inTurn(() => this.showPlan());
    await this.inTurn(() => this.showSweep());
    for (const [id, cards] of Object.entries(this.study.sections)) await this.inTurn(() => this.drawCards(id, cards));
    document.body.dataset.ready = "true";
  }

  /** One drawing at a time, so that a quick second choice never meets half of the first. */
  inTurn(draw) {
    return (this.drawn = this.drawn.then(draw, draw));
  }

  async showPlan() {
    const id = byId("scenario").value;
    if (id === document.body.dataset.plan) return;
    const plan = await unpack(`plan-${id}`);
    this.sites = rowsOf(plan.sites);
    this.hours = plan.hours ? rowsOf(plan.hours) : [];
    const isUsed = (key) => !["existing_chargers", "waiting_spaces", "wait_minutes", "replay_wait_minutes"].includes(key)
      || this.sites.some((site) => site[key]);
    const keys = Object.keys(this.study.columns).filter((key) => key in plan.sites && isUsed(key));
    this.siteColumns = columnsOf(this.study, keys, this.sites);

    const warnings = plan.notes.map((note) => element("p", { className: "warning" }, note));
    byId("other-plan").replaceChildren(element("h3", {}, plan.headline), element("p", {}, plan.outcome), ...warnings);
    byId("other-plan").hidden = id === this.recommended;
    const largest = this.sites.reduce((best, site) => (site.chargers > best.chargers ? site : best));
    this.describeSite((this.chosenSite && this.findSite(this.chosenSite)) || largest);
    await this.map.show(this.sites);
    this.listSites();
    for (const [section, cards] of Object.entries(plan.sections)) await this.drawCards(section, cards);
    document.body.dataset.plan = id;
  }

  showSweep() {
    const { sweeps } = this.study;
    return this.drawCards("sweep", sweeps[byId("method")?.value] ?? Object.values(sweeps).flat());
  }

  choosePlan(id) {
    if (!byId(`plan-${id}`)) return;
    byId("scenario").value = id;
    byId("where").scrollIntoView();
    this.inTurn(() => this.showPlan());
  }

  findSite({ cell_x, cell_y }) {
    return this.sites.find((site) => site.cell_x === cell_x && site.cell_y === cell_y);
  }

  showSite(site) {
    this.chosenSite = site;
    this.describeSite(site);
    this.map.look({});
  }

  goToSite(place) {
    const site = this.findSite(place);
    if (!site) return;
    this.chosenSite = site;
    this.describeSite(site);
    this.map.centreOn(site);
    byId("where").scrollIntoView();
  }

  describeSite(site) {
    this.map.picked = site;
    const facts = this.siteColumns
      .filter(({ key }) => key !== "name")
      .flatMap(({ key, label, kind }) => [element("dt", {}, label), element("dd", {}, this.study.format(site[key], kind))]);
    const hint = this.chosenSite ? null : element("p", {}, "The largest station. Click any other on the map.");
    clear(byId("site"));
    byId("site").append(element("div", {}, element("h3", {}, site.name), hint, element("dl", {}, ...facts)));

    const hours = this.hours.filter((row) => row.cell_x === site.cell_x && row.cell_y === site.cell_y);
    if (!hours.length) return;
    const chart = element("div", { className: "chart" });
    byId("site").append(element("p", {}, "Turned away in replay, by hour"), chart);
    drawChart(chart, {
      data: [{ type: "bar", x: hours.map((row) => row.hour), y: hours.map((row) => row.rejections), width: 0.8, marker: { color: "#d1600a" } }],
      layout: { xaxis: { range: [-0.6, 23.6], dtick: 6 }, yaxis: { nticks: 3, automargin: true }, margin: { l: 10, r: 0, t: 4, b: 20 } },
    });
  }

  listSites() {
    const wanted = byId("site-filter").value.trim().toLowerCase();
    const rows = this.sites.filter((site) => site.name.toLowerCase().includes(wanted));
    const options = { order: this.siteOrder, onPick: (site) => this.goToSite(site) };
    drawTable(byId("site-table"), this.study, this.siteColumns, rows, options);
  }

  async drawCards(id, cards) {
    // Its height is held meanwhile, so that the page does not jump under the reader.
    const holder = byId(id);
    holder.style.minHeight = `${holder.offsetHeight}px`;
    clear(holder);
    const charts = cards.map((card) => this.addCard(holder, card));
    const narrow = holder.querySelectorAll(".card:not(.wide)");
    if (id !== "fleet" && narrow.length % 2) narrow[narrow.length - 1].classList.add("wide");
    holder.style.minHeight = "";
    for (const [index, { figure }] of cards.entries()) {
      if (!figure) continue;
      await drawChart(charts[index], structuredClone(figure));
      charts[index].on("plotly_click", ({ points }) => this.choosePlan(points[0].customdata));
      await new Promise((resume) => setTimeout(resume));
    }
  }

  /** Adds a card with its table. Returns the place for its chart. */
  addCard(holder, { key, title, paper, caption, figure, table }) {
    const body = element("div", { className: figure ? "chart" : "" });
    const heading = element("h3", {}, `${title} `, element("small", {}, paper));
    const card = element("div", { className: "card", id: `card-${key}` }, heading, element("p", {}, caption), body);
    holder.append(card);
    if (table) {
      const rows = rowsOf(table);
      const columns = columnsOf(this.study, Object.keys(table), rows);
      const pickPlan = "plan_id" in table ? (row) => this.choosePlan(row.plan_id) : null;
      drawTable(body, this.study, columns, rows, { onPick: "cell_x" in table ? (row) => this.goToSite(row) : pickPlan });
      card.classList.toggle("wide", columns.length > MOST_NARROW_COLUMNS);
    }
    return body;
  }
}

unpack("study-data").then((study) => new Report(study).start());

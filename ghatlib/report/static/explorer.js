// The explorer. Its data come from explorer.py; names only ever reach the page as textContent.
const BLUE = "#2b8ccc";
const HEIGHT = 260;
const FEWEST_INFECTIONS = 0.1;

const percent = (thousandths) => `${thousandths / 10}%`;
// Draws cannot show that anything is certain.
const chance = (thousandths) =>
  thousandths > 990 ? ">99%" : thousandths < 10 ? "<1%" : `${Math.round(thousandths / 10)}%`;
const amount = (value) => value.toLocaleString("en-GB");

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

// Replace a menu's choices, and keep the one that was chosen if it is still there.
function offer(select, choices) {
  const chosen = select.value;
  select.replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
  if (choices.some(([value]) => value === chosen)) select.value = chosen;
}

function rule(chart, [x0, y0], [x1, y1], colour, dashes) {
  const { ctx } = chart;
  ctx.save();
  ctx.strokeStyle = colour;
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash(dashes.map((length) => length * devicePixelRatio));
  ctx.beginPath();
  ctx.moveTo(x0, y0);
  ctx.lineTo(x1, y1);
  ctx.stroke();
  ctx.restore();
}

// `level` is a value to mark across the chart, and `year` gives the year to mark down it.
function chartIn(box, { years, lines, bands, scale, ticks, label, level, year }) {
  const ink = getComputedStyle(box).color;
  const axis = {
    stroke: ink,
    font: "12px system-ui, sans-serif",
    grid: { stroke: "#8883", width: 1 },
    ticks: { show: false },
  };
  const marks = (chart) => {
    const { left, top, width, height } = chart.bbox;
    const x = chart.valToPos(year(), "x", true);
    rule(chart, [x, top], [x, top + height], ink, []);
    if (level === null) return;
    const y = chart.valToPos(level, "y", true);
    rule(chart, [left, y], [left + width, y], ink, [2, 4]);
  };
  const options = {
    width: Math.max(box.clientWidth, 200),
    height: HEIGHT,
    padding: [10, 18, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    select: { show: false },
    scales: { x: { time: false }, y: scale },
    axes: [
      { ...axis, size: 30, incrs: [1, 2, 5, 10, 20, 50], values: (_, all) => all.map(String) },
      { ...axis, size: 56, splits: ticks, filter: (_, all) => all, values: (_, all) => all.map(label) },
    ],
    series: [{}, ...lines.map(([, style]) => ({ points: { show: false }, ...style }))],
    bands,
    hooks: { draw: [marks] },
  };
  return new uPlot(options, [years, ...lines.map(([values]) => values)], box);
}

function projectionChart(box, quantiles, logarithmic, shared) {
  const floor = logarithmic ? FEWEST_INFECTIONS : 0;
  const [low, lowish, median, highish, high] = quantiles.map((row) =>
    row.map((value) => Math.max(value, floor / 10)),
  );
  const power = Math.max(1, Math.ceil(Math.log10(shared.most)));
  const edge = { stroke: "#0000", width: 1 };
  return chartIn(box, {
    ...shared,
    lines: [[high, edge], [low, edge], [highish, edge], [lowish, edge], [median, { stroke: BLUE, width: 2.5 }]],
    bands: [{ series: [1, 2], fill: `${BLUE}33` }, { series: [3, 4], fill: `${BLUE}4d` }],
    scale: logarithmic
      ? { distr: 3, range: () => [floor, 10 ** power] }
      : { range: () => [0, Math.max(shared.most * 1.05, 5)] },
    ticks: logarithmic ? () => Array.from({ length: power + 2 }, (_, i) => 10 ** (i - 1)) : undefined,
    label: amount,
    level: logarithmic ? 1 : null,
  });
}

function chanceChart(box, strategies, chosen, wanted, shared) {
  const others = strategies.filter((strategy) => strategy !== chosen);
  return chartIn(box, {
    ...shared,
    lines: [
      ...others.map(({ eot }) => [eot, { stroke: "#8889", width: 1.25 }]),
      [chosen.eot, { stroke: BLUE, width: 2.5 }],
    ],
    bands: [],
    scale: { range: () => [-15, 1015] },
    ticks: () => [0, 250, 500, 750, 1000],
    label: percent,
    level: wanted,
  });
}

function start(root) {
  const part = (name) => root.querySelector(`[data-part="${name}"]`);
  const { zones, quantities, target, wanted } = JSON.parse(part("data").textContent);
  const [zoneMenu, strategyMenu, quantityMenu, slider] = ["zone", "strategy", "quantity", "year"].map(part);
  const zone = () => zones[zoneMenu.selectedIndex];
  const strategy = () => zone().strategies[strategyMenu.selectedIndex];
  // The years that all strategies share are stored once.
  const quantiles = (of) =>
    zone().past[quantityMenu.value].map((row, i) => row.concat(of.future[quantityMenu.value][i]));
  let charts = [];

  function describe() {
    const year = slider.value;
    const at = year - zone().first;
    const [low, , median, , high] = quantiles(strategy()).map((row) => amount(row[at]));
    part("year-shown").textContent = year;
    part("chance").textContent = chance(strategy().eot[at]);
    part("sentence").textContent =
      `chance that transmission has ended in ${zone().name} by ${year} under ${strategy().name}.`;
    part("amount").textContent =
      `${quantities[quantityMenu.value]} in ${year}: ${median} (95% interval ${low} to ${high}).`;
    part("rows").replaceChildren(
      ...zone().strategies.map((each) => {
        const row = document.createElement("tr");
        const name = Object.assign(element("th", each.name), { scope: "row" });
        row.append(name, element("td", chance(each.eot[at])), element("td", chance(each.ephp[at])));
        if (each === strategy()) row.setAttribute("aria-current", "true");
        return row;
      }),
    );
  }

  function draw() {
    charts.forEach((chart) => chart.destroy());
    const shared = {
      years: strategy().eot.map((_, i) => zone().first + i),
      year: () => Number(slider.value),
      // One scale for all of a zone's strategies, so that they can be compared.
      most: Math.max(...zone().strategies.flatMap((each) => quantiles(each).at(-1))),
    };
    const logarithmic = quantityMenu.value === "new_infections";
    part("title").textContent = `${quantities[quantityMenu.value]} a year`;
    charts = [
      projectionChart(part("projection"), quantiles(strategy()), logarithmic, shared),
      chanceChart(part("elimination"), zone().strategies, strategy(), wanted, shared),
    ];
  }

  function update() {
    const { first, strategies, warning } = zone();
    offer(strategyMenu, strategies.map(({ name, text }) => [name, text ? `${name}: ${text}` : name]));
    slider.min = first;
    slider.max = first + strategy().eot.length - 1;
    part("warning").textContent = warning;
    part("warning").hidden = !warning;
    describe();
    draw();
  }

  offer(zoneMenu, zones.map(({ name }) => [name, name]));
  offer(quantityMenu, Object.entries(quantities));
  Object.assign(slider, { min: target, max: target, value: target });
  [zoneMenu, strategyMenu, quantityMenu].forEach((menu) => menu.addEventListener("change", update));
  slider.addEventListener("input", () => {
    describe();
    charts.forEach((chart) => chart.redraw(false));
  });
  update();

  // A canvas follows neither its box nor the page's colours by itself.
  new ResizeObserver(() => requestAnimationFrame(draw)).observe(part("projection"));
  new MutationObserver(draw).observe(document.documentElement, { attributeFilter: ["data-theme"] });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
}

for (const root of document.querySelectorAll(".ghat-explorer:not([data-started])")) {
  root.dataset.started = "";
  start(root);
}

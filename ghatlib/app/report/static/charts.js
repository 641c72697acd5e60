// The explorer's charts, drawn by uPlot.
const COLOURS = ["#2b8ccc", "#e07020"]; // the chosen strategy, and the one compared with it
const HEIGHT = 240;
const FEWEST_INFECTIONS = 0.1;

const lineStyle = (rank) => ({ stroke: COLOURS[rank], width: 2.5, dash: rank ? [7, 4] : [] });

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

// `level` is a value to mark across the chart, and `year` a year to mark down it.
function chartIn(box, { years, lines, bands = [], scale, ticks, steps, label, level, year }) {
  const ink = getComputedStyle(box).color;
  const axis = {
    stroke: ink,
    font: "12px system-ui, sans-serif",
    grid: { stroke: "#8883", width: 1 },
    ticks: { show: false },
  };
  const marks = (chart) => {
    const { left, top, width, height } = chart.bbox;
    const x = chart.valToPos(year, "x", true);
    rule(chart, [x, top], [x, top + height], ink, []);
    if (level === undefined) return;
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
      { ...axis, size: 56, splits: ticks, incrs: steps, filter: (_, all) => all, values: (_, all) => all.map(label) },
    ],
    series: [{}, ...lines.map(([, style]) => ({ points: { show: false }, ...style }))],
    bands,
    hooks: { draw: [marks] },
  };
  return new uPlot(options, [years, ...lines.map(([values]) => values.slice(0, years.length))], box);
}

// Each of `compared` is a strategy's five quantiles. The second shows only where it parts from the
// first, and has no inner band.
function fans(compared) {
  const edge = { stroke: "#0000", width: 1 };
  const [lines, bands] = [[], []];
  const band = (high, low, fill) => {
    lines.push([high, edge], [low, edge]);
    bands.push({ series: [lines.length - 1, lines.length], fill });
  };
  const [own, other] = compared;
  band(own[4], own[0], `${COLOURS[0]}33`);
  band(own[3], own[1], `${COLOURS[0]}4d`);
  lines.push([own[2], lineStyle(0)]);
  const parting = own[2].findIndex((_, i) => other?.some((row, q) => row[i] !== own[q][i]));
  if (parting >= 0) {
    const [low, , median, , high] = other.map((row) => row.map((value, i) => (i < parting - 1 ? null : value)));
    band(high, low, `${COLOURS[1]}26`);
    lines.push([median, lineStyle(1)]);
  }
  return { lines, bands };
}

function casesChart(box, compared, observed, shared) {
  const { lines, bands } = fans(compared);
  const byYear = new Map(observed);
  const ink = getComputedStyle(box).color;
  const points = { show: true, size: 6, fill: ink, stroke: ink };
  lines.push([shared.years.map((year) => byYear.get(year) ?? null), { paths: () => null, points }]);
  const steps = [1, 10, 100, 1e3, 1e4, 1e5, 1e6].flatMap((power) => [power, 2 * power, 5 * power]);
  // A wide band in later years runs off the top, rather than flatten the data.
  const [past, shown] = [observed.at(-1)[0] - shared.years[0] + 1, shared.years.length];
  const medians = compared.flatMap((quantiles) => quantiles[2].slice(0, shown));
  const most = Math.max(...byYear.values(), ...compared[0][4].slice(0, past), ...medians);
  const range = () => [0, Math.max(1.1 * most, 5)];
  return chartIn(box, { ...shared, lines, bands, steps, scale: { range } });
}

// `most` is over all of a zone's strategies, so that they share one scale.
function infectionsChart(box, compared, most, shared) {
  const power = Math.max(1, Math.ceil(Math.log10(most)));
  const floored = (row) => row.map((value) => Math.max(value, FEWEST_INFECTIONS / 10));
  return chartIn(box, {
    ...shared,
    ...fans(compared.map((quantiles) => quantiles.map(floored))),
    scale: { distr: 3, range: () => [FEWEST_INFECTIONS, 10 ** power] },
    ticks: () => Array.from({ length: power + 2 }, (_, i) => 10 ** (i - 1)),
    level: 1,
  });
}

function chanceChart(box, strategies, compared, wanted, shared) {
  const others = strategies.filter((strategy) => !compared.includes(strategy));
  return chartIn(box, {
    ...shared,
    lines: [
      ...others.map(({ eot }) => [eot, { stroke: "#8889", width: 1.25 }]),
      ...compared.map(({ eot }, rank) => [eot, lineStyle(rank)]),
    ],
    scale: { range: () => [-15, 1015] },
    ticks: () => [0, 250, 500, 750, 1000],
    level: wanted,
  });
}

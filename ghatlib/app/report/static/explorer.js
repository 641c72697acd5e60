// The explorer. Its data come from explorer.py; names only ever reach the page as textContent.
const CHANCE_COLOURS = ["#e8824a", "#fbdcab", "#a9d1e8", "#3f8fc7"];
const PLAN_COLOURS = ["#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#0072b2", "#d55e00", "#8c6d31", "#9e9ac8"];
const ACTION_COLOURS = { could_stop: "#5fc3a4", keep_going: "#8cc4e8", do_more: "#f0a35e", look_again: "#d9a5c3" };
const NO_RESULT = "#c4c4c4";

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

// Replace a menu's choices, and keep the one that was chosen if it is still there.
function offer(select, choices, chosen = select.value) {
  select.replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
  if (choices.some(([value]) => value === chosen)) select.value = chosen;
}

function legend(box, entries) {
  box.replaceChildren(
    ...entries.map(([text, kind, colour]) => {
      const swatch = Object.assign(element("i", ""), { className: kind });
      swatch.style.color = colour;
      const entry = element("span", text);
      entry.prepend(swatch);
      return entry;
    }),
  );
}

function wording({ locale, words }) {
  const shares = new Intl.NumberFormat(locale, { style: "percent", maximumFractionDigits: 1 });
  const percent = (thousandths) => shares.format(thousandths / 1000);
  return {
    percent,
    amount: new Intl.NumberFormat(locale).format,
    // Draws cannot show that anything is certain.
    chance: (thousandths) =>
      thousandths > 990 ? `>${percent(990)}` : thousandths < 10 ? `<${percent(10)}` : percent(10 * Math.round(thousandths / 10)),
    say: (name, values) => words[name].replace(/\{(\w+)\}/g, (_, key) => values[key]),
  };
}

// A site keeps each zone's series in a file of its own, so that its front page stays small.
function fetchSeries(zone, then) {
  if (zone.series || zone.asked) return;
  zone.asked = true;
  const script = Object.assign(document.createElement("script"), { src: zone.source });
  script.onload = script.onerror = () => {
    Object.assign(zone, { series: script.series, missing: !script.series });
    script.remove();
    then();
  };
  document.head.append(script);
}

function start(root) {
  const part = (name) => root.querySelector(`[data-part="${name}"]`);
  const data = JSON.parse(part("data").textContent);
  const { zones, areas: sums, target, wanted } = data;
  const { percent, amount, chance, say } = wording(data);
  const [titles, planned, actions] = [data.titles, data.planned, data.actions].map((pairs) => new Map(pairs));
  const zonesByName = new Map([...sums, ...zones].map((each) => [each.name, each]));
  const controls = ["province", "zone", "strategy", "other", "layer", "year"].map(part);
  const [provinceMenu, zoneMenu, strategyMenu, otherMenu, layerMenu, slider] = controls;
  const quantityMenu = part("quantity");
  const zone = () => zonesByName.get(zoneMenu.value);
  const within = (province) => zones.filter(({ area }) => !province || area === province);
  const strategyOf = (of, menu) => of?.strategies.find(({ name }) => name === menu.value);
  const compared = () => [strategyMenu, otherMenu].map((menu) => strategyOf(zone(), menu)).filter(Boolean);
  // The years that all strategies share are stored once.
  const quantiles = (quantity, strategy) => {
    const { past, futures } = zone().series.modelled[quantity];
    return past.map((row, i) => row.concat(futures[zone().strategies.indexOf(strategy)][i]));
  };
  // The least chance in each class of the map, the last of which meets the goal.
  const classes = [0, 100, 500].filter((least) => least < wanted).concat(wanted);
  const classColour = (i) => CHANCE_COLOURS.at(i === classes.length - 1 ? -1 : i);
  const used = [...titles].filter(([name]) => [...planned.values()].includes(name));
  const planColour = (name) => PLAN_COLOURS[used.findIndex(([each]) => each === name) % PLAN_COLOURS.length];
  const expectedHeading = part("expected");
  const headings = expectedHeading.parentElement;
  let charts = [];

  function describePlace({ name, area, reason }) {
    const own = zonesByName.get(name);
    const said = { colour: NO_RESULT, unsound: own?.unsound, link: own?.link, linkText: say("report", { zone: name }) };
    const value = strategyOf(own, strategyMenu)?.eot[slider.value - own.first];
    let result = say("noResult");
    const odds = value === undefined ? "" : say("by", { strategy: titles.get(strategyMenu.value), chance: chance(value), year: slider.value });
    if (layerMenu.value === "action" && own?.action) {
      [said.colour, result] = [ACTION_COLOURS[own.action], `${actions.get(own.action)} · ${own.advice || odds}`];
    } else if (layerMenu.value === "plan" && planned.has(name)) {
      [said.colour, result] = [planColour(planned.get(name)), titles.get(planned.get(name))];
    } else if (layerMenu.value === "chance" && value !== undefined) {
      said.colour = classColour(classes.filter((least) => value >= least).length - 1);
      result = odds;
    }
    return { ...said, lines: [area, result, reason, own?.unsound && say("unsound")].filter(Boolean) };
  }

  function choosePlace({ name, area }) {
    if (!zonesByName.has(name) || name === zoneMenu.value) return;
    if (provinceMenu.value && provinceMenu.value !== area) return;
    zoneMenu.value = name;
    update();
    remember();
  }

  function paintMap() {
    const title = say(`${layerMenu.value}Title`, { year: slider.value, strategy: titles.get(strategyMenu.value) });
    part("map-title").textContent = title + (data.simulated ? say("simulated") : "");
    const range = (least, i) =>
      say(least === wanted ? "atLeast" : least ? "between" : "under", {
        share: percent(least || classes[1]),
        low: percent(least),
        high: percent(classes[i + 1]),
      });
    legend(part("legend"), [
      ...{
        action: data.actions.map(([name, text]) => [text, "area", ACTION_COLOURS[name]]),
        plan: used.map(([name, text]) => [text, "area", planColour(name)]),
        chance: classes.map((least, i) => [range(least, i), "area", classColour(i)]),
      }[layerMenu.value],
      [say("noResult"), "area", NO_RESULT],
      ...(data.map.gaps ? [[say("noData"), "area", "#8882"]] : []),
      ...(zones.some(({ unsound }) => unsound) ? [[say("unsound"), "hatch", ""]] : []),
    ]);
    map.paint(zoneMenu.value);
  }

  function describe() {
    const { name, first, warning, cautions, missing, link, series, strategies, area, summed } = zone();
    const [year, [own, other]] = [slider.value, compared()];
    const at = year - first;
    const show = (key, text) => Object.assign(part(key), { textContent: text || "", hidden: !text });
    show("year-shown", year);
    show("warning", missing ? `${warning} ${say("missing")}` : warning);
    show("chance", chance(own.eot[at]));
    show("sentence", say(summed ? "everyZone" : "sentence", { zone: name, year, strategy: titles.get(own.name) }));
    show("comparison", other && say("comparison", { strategy: titles.get(other.name), chance: chance(other.eot[at]) }));
    if (map) show("reason", series?.reason);
    show("cautions", cautions);
    const [low, , median, , high] = series ? quantiles("new_infections", own).map((row) => amount(row[at])) : [];
    show("amount", series && say("amount", { year, median, low, high }));
    part("report").replaceChildren(...(link ? [Object.assign(element("a", say("report", { zone: name })), { href: link })] : []));
    if (summed) headings.append(expectedHeading);
    else expectedHeading.remove();
    root.classList.toggle("summed", Boolean(summed));
    const expected = (strategy) =>
      within(area).reduce((sum, each) => sum + (strategyOf(each, { value: strategy })?.eot[year - each.first] ?? 0), 0);
    part("rows").replaceChildren(
      ...strategies.flatMap((each, i) => {
        // Of strategies that are the same here, one is shown.
        const [head, rest] = series?.alike.find(([a, others]) => [a, ...others].includes(each.name)) ?? [each.name, []];
        const kept = compared().find(({ name }) => [head, ...rest].includes(name))?.name ?? head;
        if (each.name !== kept) return [];
        const row = document.createElement("tr");
        const title = Object.assign(element("th", titles.get(each.name)), { scope: "row" });
        row.append(title, element("td", chance(each.eot[at])), element("td", series ? chance(series.ephp[i][at]) : ""));
        if (summed) row.append(element("td", amount(Math.round(expected(each.name) / 100) / 10)));
        row.classList.toggle("other", each === other);
        if (each === own) row.setAttribute("aria-current", "true");
        return row;
      }),
    );
    legend(part("lines"), compared().map((each, rank) => [titles.get(each.name), rank ? "dashed" : "solid", COLOURS[rank]]));
  }

  function draw() {
    charts.splice(0).forEach((chart) => chart.destroy());
    const { first, last, series, strategies } = zone();
    if (!series) return;
    const year = Number(slider.value);
    const shared = { years: strategies[0].eot.map((_, i) => first + i), year, label: amount };
    const both = (quantity) => compared().map((each) => quantiles(quantity, each));
    const most = Math.max(...strategies.flatMap((each) => quantiles("new_infections", each).at(-1)));
    charts = [
      infectionsChart(part("projection"), both("new_infections"), most, shared),
      chanceChart(part("elimination"), strategies, compared(), wanted, { ...shared, label: percent }),
    ];
    if (!quantityMenu) return;
    // Unless the user has chosen, the way of counting that has most years.
    const routes = data.routes.filter(([name]) => series.observed[name]);
    const fullest = [...routes].sort(([a], [b]) => series.observed[b].length - series.observed[a].length);
    offer(quantityMenu, routes, quantityMenu.dataset.chosen ?? fullest[0]?.[0]);
    part("reported").hidden = !routes.length;
    if (!routes.length) return;
    const years = shared.years.filter((each) => each <= Math.max(year, last + 3));
    charts.push(casesChart(part("cases"), both(quantityMenu.value), series.observed[quantityMenu.value], { ...shared, years }));
  }

  function update() {
    const { first, strategies } = zone();
    const choices = strategies.map(({ name }) => [name, titles.get(name)]);
    const [wasChosen, wasOther] = [strategyMenu.dataset.shown, otherMenu.value];
    offer(strategyMenu, choices);
    strategyMenu.dataset.shown = strategyMenu.value;
    const others = choices.filter(([name]) => name !== strategyMenu.value);
    offer(otherMenu, [["", say("nothing")], ...others], wasOther === strategyMenu.value ? wasChosen : wasOther);
    Object.assign(slider, { min: first, max: first + strategies[0].eot.length - 1 });
    fetchSeries(zone(), update);
    describe();
    draw();
    if (map) paintMap();
  }

  function showProvince(chosen) {
    const together = sums.filter(({ area }) => area === provinceMenu.value);
    const own = within(provinceMenu.value);
    const choices = provinceMenu.value ? [...together, ...own] : [...own, ...together];
    offer(zoneMenu, choices.map(({ name }) => [name, name]), chosen);
    map?.showArea(provinceMenu.value);
  }

  const areas = [...new Set(zones.map(({ area }) => area))].filter(Boolean).sort(new Intl.Collator(data.locale).compare);
  offer(provinceMenu, [["", say("everywhere")], ...areas.map((area) => [area, area])]);
  provinceMenu.parentElement.hidden = areas.length < 2;
  offer(strategyMenu, data.titles);
  // To begin with, the rival is the strategy that would change the chances most.
  const total = (name) =>
    zones.reduce((sum, { strategies, first }) => sum + (strategies.find((each) => each.name === name)?.eot[target - first] ?? 0), 0);
  const gap = ([name]) => Math.abs(total(name) - total(strategyMenu.value));
  const everywhere = ([name]) => zones.every((each) => strategyOf(each, { value: name }));
  offer(otherMenu, data.titles.slice(1).filter(everywhere).sort((a, b) => gap(b) - gap(a)));
  Object.assign(slider, { min: 0, max: 9999, value: target });
  const map = data.map && zoneMap(part("map"), part("card"), data.map, describePlace, choosePlace);
  showProvince();
  // Coming back from any other page finds everything as it was left.
  const left = history.state?.ghatExplorer ?? [];
  if (left.length && zonesByName.has(left[1])) {
    offer(otherMenu, [["", ""], ...data.titles]);
    controls.forEach((control, i) => (control.value = left[i]));
    showProvince(left[1]);
  }
  function remember() {
    history.replaceState({ ...history.state, ghatExplorer: controls.map(({ value }) => value) }, "");
  }
  root.addEventListener("change", remember);
  // To choose a province is to ask for its total, which comes first.
  provinceMenu.addEventListener("change", () => showProvince(provinceMenu.value ? "" : undefined));
  // The actions do not depend on these, so to change one is to ask for the chances.
  const showChances = () => layerMenu.value === "action" && (layerMenu.value = "chance");
  strategyMenu.addEventListener("change", showChances);
  slider.addEventListener("input", showChances);
  controls.forEach((control) => control.addEventListener(control === slider ? "input" : "change", update));
  quantityMenu?.addEventListener("change", () => {
    quantityMenu.dataset.chosen = quantityMenu.value;
    draw();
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

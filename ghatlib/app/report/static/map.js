// The explorer's map. It knows shapes, pointers and keys, and is told what each place shows.
const LABEL_PIXELS = 11;
const TILE_LETTERS = 16; // a longer name is cut short on its tile
const DWELL_MS = 250; // so that crossing the map does not choose every zone on the way
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

function shape(tag, attributes = {}, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return Object.assign(made, { textContent: text });
}

function nearest(from, places, [dx, dy]) {
  const cost = ({ at }) => {
    const [x, y] = [at[0] - from.at[0], at[1] - from.at[1]];
    const ahead = x * dx + y * dy;
    return ahead > 0 ? ahead + 2 * Math.abs(x * dy - y * dx) : Infinity;
  };
  return places.reduce((best, place) => (cost(place) < cost(best) ? place : best), from);
}

// Rows of tiles under each province's name, in pixels, with as many columns as leave room for names.
function layTiles(places, width) {
  const letters = Math.min(Math.max(...places.map(({ name }) => name.length)), TILE_LETTERS);
  const columns = Math.max(2, Math.floor(width / (0.6 * LABEL_PIXELS * letters + 8)));
  const [across, down] = [width / columns, places.length > 60 ? 24 : 34];
  const names = [];
  let top = 0;
  for (const area of [...new Set(places.map((place) => place.area))].sort()) {
    if (area) names.push([area, 0, (top += 22) - 9]);
    const own = places.filter((place) => place.area === area);
    own.forEach((place, i) => {
      const [x, y] = [(i % columns) * across, top + Math.floor(i / columns) * down];
      Object.assign(place, { path: `M${x} ${y}h${across}v${down}h${-across}z`, at: [x + across / 2, y + down / 2], box: [x, y, x + across, y + down] });
      place.node.firstChild.setAttribute("d", place.path);
    });
    top += Math.ceil(own.length / columns) * down;
  }
  return { names, box: [0, 0, width, top] };
}

// `describe(place)` gives its `colour`, its `lines` of text, whether it is `unsound`, and any
// `link` with its `linkText`. `choose(place)` is called when the user settles on one.
function zoneMap(svg, card, { box, land, names, places, outlined }, describe, choose) {
  const hatch = shape("pattern", { id: "ghat-hatch", width: 5, height: 5, patternUnits: "userSpaceOnUse" });
  hatch.append(shape("path", { d: "M1 0V5", stroke: "#222", "stroke-width": 1.2 }));
  const [hatched, chosenEdge, pointedEdge] = ["hatched", "chosen", "pointed"].map((name) => shape("path", { class: name }));
  const labels = shape("g", { class: "labels", "aria-hidden": true });
  for (const place of places) {
    const { link } = describe(place);
    place.node = shape("a", { tabindex: -1, ...(link ? { href: link } : { role: "button" }) });
    place.node.append(shape("path", { d: place.path ?? "" }));
  }
  const nodes = places.map(({ node }) => node);
  const borders = shape("path", { class: "borders", d: land });
  svg.append(hatch, shape("path", { class: "land", d: land }), ...nodes, hatched, borders, chosenEdge, pointedEdge, labels);
  svg.classList.toggle("tiled", !outlined);
  const placeOf = (event) => places[nodes.indexOf(event.target.closest("a"))];
  let [shown, view, pointed, dwelling, firstTap, province, chosenName] = [places, box, undefined, 0, false, "", ""];

  function point(place, { withLink = false } = {}) {
    pointed = place;
    card.hidden = !place;
    pointedEdge.setAttribute("d", place?.path ?? "");
    if (!place) return;
    const { lines, link, linkText } = describe(place);
    card.replaceChildren(element("strong", place.name), ...lines.map((line) => element("span", line)));
    if (withLink && link) card.append(Object.assign(element("a", linkText), { href: link }));
    card.classList.toggle("touched", withLink);
    const [frame, own] = [svg, place.node].map((each) => each.getBoundingClientRect());
    const left = own.left + own.width / 2 - frame.left - card.offsetWidth / 2;
    const [above, below] = [own.top - frame.top - card.offsetHeight - 4, own.bottom - frame.top + 4];
    card.style.left = `${Math.max(0, Math.min(left, frame.width - card.offsetWidth))}px`;
    card.style.top = `${above >= 0 ? above : below}px`;
  }

  // Provinces first, then as many zones as have room for their names.
  function name() {
    const { width, height } = svg.getBoundingClientRect();
    const unit = Math.max((view[2] - view[0]) / width, (view[3] - view[1]) / height);
    if (!Number.isFinite(unit)) return;
    hatch.setAttribute("patternTransform", `rotate(45) scale(${unit})`);
    labels.setAttribute("font-size", LABEL_PIXELS * unit);
    labels.setAttribute("stroke-width", 2.5 * unit);
    labels.replaceChildren();
    const taken = [];
    const add = (text, x, y, kind, room = Infinity) => {
      const [half, tall] = [0.3 * LABEL_PIXELS * unit * text.length, 1.15 * LABEL_PIXELS * unit];
      if (half > room) return;
      x = Math.max(view[0] + half, Math.min(x, view[2] - half));
      if (taken.some(([a, b, other]) => Math.abs(a - x) < half + other && Math.abs(b - y) < tall)) return;
      taken.push([x, y, half]);
      const heading = kind === "province" && !outlined;
      labels.append(shape("text", { x: heading ? 0 : x, y, class: kind }, text));
    };
    const whole = shown === places;
    if (whole && names.length > 1) names.forEach(([text, x, y]) => add(text, x, y, "province"));
    for (const { name, at, box } of shown) {
      const room = box[2] - box[0];
      const letters = Math.floor(room / (0.6 * LABEL_PIXELS * unit));
      if (outlined) add(name, ...at, "zone", (!whole || places.length < 40 ? 1.1 : 0.5) * room);
      else labels.append(shape("text", { x: at[0], y: at[1], class: "zone" }, name.length > letters ? `${name.slice(0, letters - 1)}…` : name));
    }
  }

  function showArea(area) {
    province = area;
    if (!outlined) ({ box, names } = layTiles(places, svg.getBoundingClientRect().width || 600));
    const own = places.filter((place) => place.area === area);
    shown = area && own.length ? own : places;
    const edge = (pick, i) => pick(...shown.map(({ box }) => box[i]));
    // Zones that fill little of the country are shown close up.
    view = [edge(Math.min, 0), edge(Math.min, 1), edge(Math.max, 2), edge(Math.max, 3)];
    const extent = ([west, north, east, south]) => Math.max(east - west, south - north);
    if (shown === places && (!outlined || extent(view) > extent(box) / 2)) view = box;
    if (!outlined) view = [0, view[1], box[2], view[3]];
    const margin = outlined ? extent(view) * (view === box ? 0.01 : 0.05) : 1;
    view = view.map((each, i) => each + (i < 2 ? -margin : margin));
    svg.setAttribute("viewBox", [view[0], view[1], view[2] - view[0], view[3] - view[1]].join(" "));
    for (const place of places) place.node.classList.toggle("elsewhere", !shown.includes(place));
    point(undefined);
    name();
  }

  function paint(chosen) {
    const unsound = [];
    chosenName = chosen;
    // One stop for the Tab key, however many zones there are.
    const stop = shown.find(({ node }) => node === document.activeElement) ?? shown.find(({ name }) => name === chosen) ?? shown[0];
    for (const place of places) {
      const said = describe(place);
      place.node.setAttribute("fill", said.colour);
      place.node.setAttribute("aria-label", [place.name, ...said.lines].join(". "));
      place.node.setAttribute("tabindex", place === stop ? 0 : -1);
      if (said.unsound && shown.includes(place)) unsound.push(place.path);
    }
    hatched.setAttribute("d", unsound.join(""));
    chosenEdge.setAttribute("d", places.find(({ name }) => name === chosen)?.path ?? "");
    if (pointed) point(pointed, { withLink: card.classList.contains("touched") });
  }

  svg.addEventListener("pointermove", (event) => {
    const place = placeOf(event);
    if (event.pointerType === "touch" || place === pointed) return;
    point(place);
    clearTimeout(dwelling);
    if (place) dwelling = setTimeout(() => choose(place), DWELL_MS);
  });
  svg.addEventListener("pointerleave", (event) => {
    clearTimeout(dwelling);
    if (event.pointerType !== "touch") point(undefined);
  });
  // A finger cannot point, so its first tap only shows what a second would open.
  svg.addEventListener("pointerdown", (event) => {
    firstTap = event.pointerType === "touch" && { before: pointed };
  });
  svg.addEventListener("click", (event) => {
    const place = placeOf(event);
    if (firstTap && firstTap.before !== place) event.preventDefault();
    if (place) choose(place);
    point(place, { withLink: Boolean(firstTap) });
    firstTap = false;
  });
  document.addEventListener("click", (event) => {
    if (!svg.parentElement.contains(event.target)) point(undefined);
  });
  // On the frame, since Chromium makes an SVG element a Tab stop once it listens for focus.
  svg.parentElement.addEventListener("focusin", (event) => {
    const place = placeOf(event);
    if (!place || !place.node.matches(":focus-visible")) return;
    choose(place);
    point(place);
  });
  svg.parentElement.addEventListener("focusout", (event) => {
    if (!svg.parentElement.contains(event.relatedTarget) && !card.classList.contains("touched")) point(undefined);
  });
  svg.addEventListener("keydown", (event) => {
    const from = placeOf(event);
    firstTap = false;
    if (event.key === "Escape") point(undefined);
    const step = { PageUp: -1, PageDown: 1 }[event.key];
    if (!from || !(step || ARROWS[event.key])) return;
    event.preventDefault();
    const next = step ? shown.at((shown.indexOf(from) + step) % shown.length) : nearest(from, shown, ARROWS[event.key]);
    next.node.focus({ preventScroll: true });
  });
  new ResizeObserver(() => requestAnimationFrame(() => (showArea(province), paint(chosenName)))).observe(svg);
  return { paint, showArea };
}

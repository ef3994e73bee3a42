// The night explorer: the viewer of hypnograms, and the list.
if (!byId("night-data")) return;
document.documentElement.classList.add("explorable");
const data = JSON.parse(byId("night-data").textContent);
const [viewer, lanes, list] = ["viewer", "lanes", "night-list"].map(byId);
const body = list.tBodies[0];
const numberOf = (row) => Number(row.id.slice("night-".length));
const [UNSCORED, LEFT, RIGHT, ROW] = [9, 72, 8, 13];
let current = -1;
let origin = null; // where the reader came from, to go back to

// ---- Hypnograms

const stagesOf = (runs) =>
  [...runs.matchAll(/([a-j])(\d*)/g)].flatMap(([, letter, length]) =>
    Array(Number(length || 1)).fill(letter.charCodeAt(0) - 97),
  );

/** [first, stop, value] of each stretch of one value. */
function stretches(values) {
  const found = [];
  values.forEach((value, at) => {
    if (at && value === values[at - 1]) found.at(-1)[1]++;
    else found.push([at, at + 1, value]);
  });
  return found;
}

/** The finest of a source's schemes that has a row for every stage of both sides. */
function schemeFor(source, stages) {
  const schemes = source.schemes.map((name) => data.schemes[name]);
  const seen = [...new Set(stages)].filter((stage) => stage !== UNSCORED);
  return schemes.find((each) => seen.every((stage) => each.rowOfStage[stage] >= 0)) ?? schemes.at(-1);
}

function drawLane(source, note, stages, reference, x, width) {
  const title = add(lanes, "p", { class: "lane" });
  if (source.colour) add(title, "i", { "aria-hidden": "true" }, `${source.glyph} `).style.color = source.colour;
  add(title, "b", {}, source.name);
  add(title, "span", {}, note ? ` ${note}` : stages.length ? "" : " nothing was read");
  if (!stages.length) return;
  const { rows, rowOfStage } = schemeFor(source, [...stages, ...reference]);
  const height = ROW * Math.max(rows.length, 3);
  const y = (row) => ROW / 2 + (row * (height - ROW)) / (rows.length - 1);
  const own = stages.map((stage) => rowOfStage[stage]);
  const differs = own.map((row, at) => {
    const truth = rowOfStage[reference[at]];
    return row >= 0 && truth >= 0 && row !== truth;
  });
  const label = `Hypnogram of ${source.name}. ${note}`;
  const svg = add(lanes, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  for (const [kind, marked] of [["differs", differs], ["gap", own.map((row) => row < 0)]]) {
    const boxes = stretches(marked)
      .filter(([, , isMarked]) => isMarked)
      .map(([first, stop]) => `M${x(first)} 0H${x(stop)}V${height}H${x(first)}Z`);
    add(svg, "path", { class: kind, d: boxes.join("") });
  }
  rows.forEach((name, row) => {
    add(svg, "path", { class: "guide", d: `M${LEFT} ${y(row)}H${width - RIGHT}` });
    add(svg, "text", { x: LEFT - 6, y: y(row) + 3.5, "text-anchor": "end" }, name);
  });
  const steps = stretches(own).map(([first, stop, row]) => {
    if (row < 0) return "";
    return `${own[first - 1] >= 0 ? `V${y(row)}` : `M${x(first)} ${y(row)}`}H${x(stop)}`;
  });
  add(svg, "path", { class: "steps", d: steps.join("") });
}

function drawAxis(epochs, x, width) {
  const svg = add(lanes, "svg", { viewBox: `0 0 ${width} 20`, "aria-hidden": "true" });
  const perHour = 3600 / data.epochSeconds;
  const step = [0.25, 0.5, 1, 2, 4, 12].find((hours) => x(hours * perHour) - LEFT >= 60) ?? 24;
  add(svg, "path", { class: "axis", d: `M${LEFT} 1H${width - RIGHT}` });
  add(svg, "text", { x: LEFT - 14, y: 17, "text-anchor": "end" }, "In bed");
  for (let hours = 0; hours * perHour <= epochs; hours += step) {
    const at = x(hours * perHour);
    add(svg, "path", { class: "axis", d: `M${at} 1v4` });
    add(svg, "text", { x: Math.min(at, width - 16), y: 17, "text-anchor": "middle" }, `${hours} h`);
  }
}

function draw() {
  const night = data.nights[current];
  const sides = night.stages.map(stagesOf);
  const width = Math.max(lanes.clientWidth, 280);
  const epochs = sides[0].length;
  const x = (epoch) => Math.round(10 * (LEFT + (epoch / epochs) * (width - LEFT - RIGHT))) / 10;
  lanes.replaceChildren();
  data.sources.forEach((source, n) => drawLane(source, night.notes[n], sides[n], sides[0], x, width));
  if (epochs) drawAxis(epochs, x, width);
}

function show(number) {
  byId(`night-${current}`)?.removeAttribute("aria-current");
  current = number;
  const row = byId(`night-${number}`);
  row.setAttribute("aria-current", "true");
  rove(all("button", body), row.querySelector("button"));
  const box = list.parentElement;
  const top = row.offsetTop - list.tHead.offsetHeight;
  const bottom = row.offsetTop + row.offsetHeight - box.clientHeight;
  box.scrollTop = Math.min(Math.max(box.scrollTop, bottom), top);
  byId("viewer-title").textContent = `Night ${data.nights[number].name}`;
  for (const point of all(".point")) point.classList.toggle("chosen", Number(point.value) === number);
  viewer.hidden = false;
  draw();
}

function openFrom(element, number) {
  origin = element;
  byId("back").hidden = false;
  show(number);
  byId("explorer").scrollIntoView();
  viewer.focus({ preventScroll: true });
}

function goBack() {
  origin?.scrollIntoView({ block: "center" });
  origin?.focus();
}

function step(direction) {
  const rows = [...body.rows];
  const place = rows.indexOf(byId(`night-${current}`)) + direction;
  show(numberOf(rows.at(place % rows.length)));
}

byId("back").addEventListener("click", goBack);
byId("previous").addEventListener("click", () => step(-1));
byId("next").addEventListener("click", () => step(1));
viewer.addEventListener("keydown", (event) => {
  if (event.key === "Escape") goBack();
  if (event.key === "ArrowLeft" || event.key === "ArrowRight") step(event.key === "ArrowLeft" ? -1 : 1);
});
addEventListener("resize", draw);
for (const link of all('a[href^="#night-"]')) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    openFrom(link, Number(link.hash.slice("#night-".length)));
  });
}

// ---- A group of buttons is one stop for the Tab key; the arrow keys move within it.

function rove(buttons, chosen) {
  for (const button of buttons) button.tabIndex = button === chosen ? 0 : -1;
}

function arrowsMoveIn(group) {
  group.addEventListener("keydown", (event) => {
    const buttons = all("button", group);
    const at = buttons.indexOf(event.target);
    const moves = { ArrowUp: at - 1, ArrowLeft: at - 1, ArrowDown: at + 1, ArrowRight: at + 1 };
    const next = buttons[{ ...moves, Home: 0, End: buttons.length - 1 }[event.key]];
    if (!next) return;
    event.preventDefault();
    rove(buttons, next);
    next.focus();
  });
}

// ---- The list

for (const row of body.rows) {
  const name = row.cells[0].textContent;
  row.cells[0].replaceChildren();
  add(row.cells[0], "button", { type: "button", tabindex: -1 }, name);
}
arrowsMoveIn(body);
body.addEventListener("click", (event) => {
  const row = event.target.closest("tr");
  if (!row) return;
  show(numberOf(row));
  viewer.scrollIntoView({ block: "nearest" });
});

const collator = new Intl.Collator("en", { numeric: true });
const valueOf = (cell) => parseFloat(cell.textContent.replace("\u2212", "-").replace(/[,<>]/g, ""));

function sortBy(heading, descending) {
  const sign = descending ? -1 : 1;
  const compare = (a, b) => {
    if (heading.dataset.sort === "text") return sign * collator.compare(a.textContent, b.textContent);
    const [first, second] = [valueOf(a), valueOf(b)];
    return isNaN(first) - isNaN(second) || sign * (first - second) || 0; // no value: always last
  };
  const column = heading.cellIndex;
  body.append(...[...body.rows].sort((a, b) => compare(a.cells[column], b.cells[column])));
  for (const other of all("[aria-sort]", list)) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  rove(all("button", body), body.querySelector("button"));
  list.parentElement.scrollTop = 0;
}

for (const heading of all("[data-sort]", list)) {
  const title = heading.textContent;
  heading.replaceChildren();
  add(heading, "button", { type: "button" }, title).addEventListener("click", () =>
    sortBy(heading, heading.getAttribute("aria-sort") === "ascending"),
  );
}

sortBy(list.querySelector('[data-sort="number"]'), false);
const linked = /^#night-\d+$/.test(location.hash) && byId(location.hash.slice(1));
show(numberOf(linked || body.rows[0]));

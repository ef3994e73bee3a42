// Bland-Altman plots: points that open their nights, and a plot of any measure.

/** `points` are [night, left, top], in percent of the figure. */
function addPoints(figure, title, points) {
  const label = `Nights in ${title}. Arrow keys move, Enter opens.`;
  const group = add(figure, "div", { class: "points", role: "group", "aria-label": label });
  const buttons = points.map(([number, left, top]) => {
    const name = `Night ${data.nights[number].name}`;
    const button = add(group, "button", { type: "button", class: "point", value: number, title: name });
    Object.assign(button.style, { left: `${left}%`, top: `${top}%` });
    return button;
  });
  rove(buttons, buttons[0]);
  arrowsMoveIn(group);
  group.addEventListener("click", (event) => {
    let button = event.target.closest("button");
    if (!button) return;
    if (event.detail) button = nearest(buttons, event); // points overlap, and fingers are wide
    rove(buttons, button);
    openFrom(button, Number(button.value));
  });
}

function nearest(buttons, { clientX, clientY }) {
  const distances = buttons.map((button) => {
    const { left, top, width, height } = button.getBoundingClientRect();
    return Math.hypot(left + width / 2 - clientX, top + height / 2 - clientY);
  });
  return buttons[distances.indexOf(Math.min(...distances))];
}

function onceShown(element, act) {
  const fold = element.closest("details");
  if (fold && !fold.open) fold.addEventListener("toggle", act, { once: true });
  else act();
}

for (const figure of all("figure[data-points]")) {
  const title = figure.querySelector("img").alt;
  onceShown(figure, () => addPoints(figure, title, JSON.parse(figure.dataset.points)));
}

/** Places values between two pixels, with a margin, and gives round ticks. */
function scaleOf(values, from, to) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = (most - least) / 20 || 1;
  const [low, span] = [least - margin, most - least + 2 * margin];
  const power = 10 ** Math.floor(Math.log10(span / 6));
  const gap = power * [1, 2, 5, 10].find((factor) => factor * power >= span / 6);
  const ticks = [];
  for (let n = Math.ceil(low / gap); n * gap <= low + span; n++) ticks.push(Number((n * gap).toPrecision(8)));
  return { ticks, at: (value) => from + ((value - low) / span) * (to - from) };
}

function drawMeasure(figure, measure, nights, againstReference) {
  const [width, height, left, right, top, bottom] = [420, 320, 58, 410, 44, 276];
  const points = nights
    .map((night, n) => [night, measure.reference[n], measure.difference[n]])
    .filter(([, , difference]) => difference !== null)
    .map(([night, reference, difference]) => [night, reference + (againstReference ? 0 : difference / 2), difference])
    .sort((a, b) => a[1] - b[1]);
  const x = scaleOf(points.map((point) => point[1]), left, right);
  const heights = [0, ...measure.lines.flat(), ...points.map((point) => point[2])];
  const y = scaleOf(heights.filter((value) => value !== null), bottom, top);
  const title = `${measure.title}. ${measure.summary}`;
  figure.replaceChildren();
  const svg = add(figure, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
  const write = (text, at, more = {}) => add(svg, "text", { ...at, "text-anchor": "middle", ...more }, text);
  const minus = (value) => String(value).replace("-", "\u2212");
  write(measure.title, { x: 4, y: 14 }, { "text-anchor": "start", "font-weight": 700 });
  write(measure.summary, { x: 4, y: 32 }, { "text-anchor": "start" });
  measure.lines.forEach(([value, low, high], n) => {
    const kind = n ? "limit" : "bias";
    if (low !== null && high !== null) {
      add(svg, "path", { class: `band ${kind}`, d: `M${left} ${y.at(low)}H${right}V${y.at(high)}H${left}Z` });
    }
    if (value !== null) add(svg, "path", { class: `line ${kind}`, d: `M${left} ${y.at(value)}H${right}` });
  });
  add(svg, "path", { class: "axis", d: `M${left} ${top}V${bottom}H${right}M${left} ${y.at(0)}H${right}` });
  for (const tick of x.ticks) write(minus(tick), { x: x.at(tick), y: bottom + 16 });
  for (const tick of y.ticks) write(minus(tick), { x: left - 6, y: y.at(tick) + 4 }, { "text-anchor": "end" });
  const size = againstReference ? "Reference" : "Mean of device and reference";
  write(`${size} (${measure.unit})`, { x: (left + right) / 2, y: height - 8 });
  write("Device \u2212 reference", { transform: `translate(13 ${(top + bottom) / 2}) rotate(-90)` });
  const places = points.map(([night, size, difference]) => [night, x.at(size), y.at(difference)]);
  for (const [, cx, cy] of places) add(svg, "circle", { cx, cy, r: places.length > 400 ? 1.5 : 3 });
  addPoints(figure, title, places.map(([night, cx, cy]) => [night, (100 * cx) / width, (100 * cy) / height]));
}

for (const box of all(".any-measure")) {
  onceShown(box, () => {
    const { nights, measures } = JSON.parse(box.querySelector("script").textContent);
    const [which, against] = all("select", box);
    const redraw = () =>
      drawMeasure(box.querySelector("figure"), measures[which.selectedIndex], nights, against.selectedIndex === 1);
    box.addEventListener("change", redraw);
    redraw();
  });
}

// Building blocks. Text always goes in as text nodes, so a name can never become markup.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const SVG_TAGS = new Set(["svg", "line", "circle", "text", "polygon", "polyline", "rect"]);

function make(tag, attributes = {}, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

const number = (value) =>
  value.toLocaleString("en-US", Math.abs(value) >= 1000 ? { maximumFractionDigits: 2 } : { maximumSignificantDigits: 5 });
const triple = (values) => values.map(number).join(" / ");
const percent = (share, digits = 1) => `${(100 * share).toFixed(digits)}%`;
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const expected = ([low, mode, high]) => (low + 2 * mode + high) / 4;
const jobColour = (job, alpha = 1) => `hsla(${(200 + job * 137.508) % 360}, 55%, 48%, ${alpha})`;
const range = (values) => values.reduce(([least, most], value) => [Math.min(least, value), Math.max(most, value)], [Infinity, -Infinity]);

// Dates are on the shop's own clock, so they are kept in UTC, where no browser shifts them.
const hasDates = data.start !== null;
const dateOf = (time) => new Date(1000 * Math.round(data.start + time * data.unitSeconds));
const dayText = (time) => dateOf(time).toUTCString().slice(0, 11).replace(/, 0?/, " ");
const clockText = (time) => dateOf(time).toUTCString().slice(-12, -7);
const when = (time) => (hasDates ? `${dayText(time)}, ${clockText(time)}` : number(time));
// A deadline at midnight is the end of the day before.
const dueText = (time) => (hasDates && clockText(time) === "00:00" ? dayText(time - 1 / data.unitSeconds) : when(time));

function length(time) {
  if (!data.unit) return number(Math.abs(time));
  const seconds = Math.round(Math.abs(time) * data.unitSeconds);
  const sizes = [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]];
  const index = sizes.findIndex(([, size]) => seconds >= size);
  if (index < 0 || index === 3) return `${seconds} s`;
  const [[name, size], [smaller, part]] = sizes.slice(index);
  const parts = Math.round(seconds / part);
  const rest = parts % (size / part);
  return `${Math.floor(parts / (size / part))} ${name}${rest ? ` ${rest} ${smaller}` : ""}`;
}

function ticks(least, most, count) {
  const rough = (most - least) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(least / step);
  return Array.from({ length: Math.floor(most / step) - first + 1 }, (_, index) => (first + index) * step + 0);
}

function showTip(event, text) {
  const tip = byId("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8)}px`;
}

// An empty chart with axes, and the functions that place values in it.
function chart(width, height, xValues, yValues, xTitle, yTitle) {
  const padded = (values) => {
    const [least, most] = range(values);
    const margin = 0.05 * (most - least || Math.abs(most) || 1);
    return [least - margin, most + margin];
  };
  const [[x0, x1], [y0, y1]] = [padded(xValues), padded(yValues)];
  const [left, right, top, bottom] = [82, width - 12, 8, height - 40];
  const x = (value) => left + ((value - x0) / (x1 - x0)) * (right - left);
  const y = (value) => bottom - ((value - y0) / (y1 - y0)) * (bottom - top);
  const svg = make("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${yTitle} against ${xTitle}` });
  const line = (x1, y1, x2, y2, style) => svg.append(make("line", { x1, y1, x2, y2, stroke: "#e8ecf0", ...style }));
  for (const tick of ticks(x0, x1, width / 90)) {
    line(x(tick), top, x(tick), bottom);
    svg.append(make("text", { x: x(tick), y: bottom + 15, "text-anchor": "middle" }, number(tick)));
  }
  for (const tick of ticks(y0, y1, 6)) {
    line(left, y(tick), right, y(tick));
    svg.append(make("text", { x: left - 5, y: y(tick) + 4, "text-anchor": "end" }, number(tick)));
  }
  svg.append(
    make("text", { x: (left + right) / 2, y: height - 5, "text-anchor": "middle" }, xTitle),
    make("text", { transform: `translate(12 ${bottom / 2}) rotate(-90)`, "text-anchor": "middle" }, yTitle),
  );
  const dotted = { stroke: "#5f6c7b", "stroke-dasharray": "2 3" };
  return {
    svg, x, y,
    xBound: (value) => line(x(value), top, x(value), bottom, dotted),
    yBound: (value) => line(left, y(value), right, y(value), dotted),
  };
}

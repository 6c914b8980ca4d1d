// Each function draws one part of the page from its arguments.
const MOST_DAYS = 120; // of the table of loads
const TITLES = data.titles;
const hasWindows = data.due.some(Boolean);
const objectives = data.config.objectives;
const corners = (row, name) => ["low", "mode", "high"].map((corner) => row[`${name}_${corner}`]);
const card = (title, value, note) => make("div", {}, title, make("b", {}, value), make("span", { class: "muted" }, note));
const cells = (tag, ...contents) => contents.map((content) => make(tag, {}, content));
const picture = (...shapes) => make("td", { class: "picture" }, make("svg", { viewBox: "0 0 300 24", preserveAspectRatio: "none" }, ...shapes));

const promised = (time) => (hasDates ? when(time) : number(+time.toPrecision(4)));

const fillTable = (id, titles, rows) =>
  byId(id).replaceChildren(make("thead", {}, make("tr", {}, ...cells("th", ...titles))), make("tbody", {}, ...rows));

function drawFigures(row) {
  const isDrawn = (name) => `${name}_error` in row;
  const note = (name) => {
    if (name === "agreement") return "of 3";
    if (name === "changes") return "operations";
    if (data.crisp) return data.unit ?? "";
    return isDrawn(name) ? `± ${number(+row[`${name}_error`].toPrecision(2))}, from drawn weeks` : triple(corners(row, name));
  };
  byId("figures").replaceChildren(...Object.keys(TITLES).map((name) =>
    card(TITLES[name], name === "agreement" ? row[name].toFixed(3) : number(isDrawn(name) && !data.crisp ? +row[name].toPrecision(4) : row[name]), note(name))));
}

function drawOutlook(row, schedule) {
  const risk = data.simulated[row.solution];
  const late = schedule ? schedule.late.filter(Boolean) : [];
  const planned = schedule ? [`Planned to finish ${hasDates ? "" : "at "}${when(schedule.horizon)}${hasWindows ? `, with ${counted(late.length, "job")} late` : ""}.`] : [];
  byId("outlook-title").textContent = data.front.length > 1 ? `Outlook of solution ${row.solution}` : "Outlook";
  byId("outlook").replaceChildren(...(risk?.outlook ?? planned).map((sentence) => make("p", {}, sentence)));
  byId("risk").replaceChildren(...(risk && !data.crisp ? [
    card("Median finish", promised(risk.makespan_median), "half end sooner"),
    card("90th percentile", promised(risk.makespan_p90), "9 in 10 end sooner"),
    ...(risk.makespan_worst === null ? [] : [card("True worst case", when(risk.makespan_worst), "all at their longest")]),
    ...(hasWindows ? [card("Jobs on time", percent(risk.on_time), "on average")] : []),
  ] : []));
  byId("risk-note").textContent = data.crisp ? "" : risk
    ? `From ${number(risk.draws)} replays of this schedule with times drawn at random.`
    : `This is with the most likely times, and real weeks run longer. Only solution ${Object.keys(data.simulated).join(", ")} ` +
      "has been simulated; “mabc simulate” on the run folder adds the others.";
}

function drawFront(selected, recommended, onChoose) {
  if (data.front.length === 1) return;
  const [across, vertical] = [objectives[0], byId("axis").value];
  const shaded = objectives.find((name) => name !== across && name !== vertical);
  const bounds = data.run.lower_bounds;
  const values = (name) => [...data.front.map((row) => row[name]), ...(name in bounds ? [bounds[name]] : [])];
  const better = (name) => `${TITLES[name]} (${name === "agreement" ? "higher" : "lower"} is better)`;
  const width = Math.max(340, Math.min(620, byId("front").clientWidth));
  const { svg, x, y, xBound, yBound } = chart(width, 340, values(across), values(vertical), better(across), better(vertical));
  if (across in bounds) xBound(bounds[across]);
  if (vertical in bounds) yBound(bounds[vertical]);
  const [least, most] = shaded ? range(data.front.map((row) => row[shaded])) : [0, 0];
  const at = (row) => ({ cx: x(row[across]), cy: y(row[vertical]) });
  for (const row of data.front) {
    const shortfall = shaded ? Math.abs(row[shaded] - data.run.best[shaded]) / (most - least || 1) : 0;
    const text = [`Solution ${row.solution}`, ...Object.keys(TITLES).map((name) => `${TITLES[name]}: ${number(row[name])}`)];
    svg.append(make("circle", {
      ...at(row), r: 5.5, fill: `hsl(188, 75%, ${20 + 60 * shortfall}%)`, stroke: "#fff", "data-solution": row.solution,
      onclick: () => onChoose(row.solution),
      onpointermove: (event) => showTip(event, text.join("\n")),
      onpointerleave: (event) => showTip(event, ""),
    }));
  }
  for (const [row, r, stroke] of [[recommended, 13, "#edae49"], [selected, 9, "#d1495b"]]) {
    svg.append(make("circle", { ...at(row), r, stroke, fill: "none", "stroke-width": 2.5, "pointer-events": "none" }));
  }
  byId("front").replaceChildren(svg);
  const shading = shaded ? ` Darker points are better in ${TITLES[shaded].toLowerCase()} (${number(least)} to ${number(most)}).` : "";
  byId("front-note").textContent = `Red ring: shown. Yellow ring: recommended. Dotted: no schedule can get below.${shading}`;
}

function drawLoads(schedule) {
  const loads = schedule?.loads ?? [];
  const scale = 300 / (range(loads.map((load) => load[2]))[1] || 1);
  const busiest = range(loads.map(expected))[1];
  const rows = loads.map((load, machine) => make("tr", { title: triple(load) },
    make("td", {}, data.machines[machine]),
    picture(
      make("rect", { y: 4, height: 16, width: expected(load) * scale, fill: expected(load) === busiest ? "#00798c" : "#9cc9d1" }),
      make("line", { x1: load[0] * scale, x2: load[2] * scale, y1: 12, y2: 12, stroke: "#1f2933" }),
    ),
    make("td", {}, number(expected(load)))));
  fillTable("loads", ["Machine", "", data.unit ? `Load (${data.unit})` : "Load"], rows);
}

// The share of its open hours for which work holds each machine and resource. In a re-plan it counts from that instant.
function drawDailyLoads(schedule) {
  const since = data.replan?.at ?? 0;
  byId("daily").hidden = !(schedule && hasDates && schedule.horizon > since);
  if (byId("daily").hidden) return;
  const edges = midnights(since, Math.min(schedule.horizon, since + MOST_DAYS * DAY));
  const days = edges.slice(1).map((edge, index) => [Math.max(since, edges[index]), edge])
    .filter((day) => rowNames.some((_, machine) => openBetween(machine, ...day) > 0));
  const rows = schedule.allRows.slice(0, MOST_JOB_ROWS).map((row, machine) => make("tr", {}, make("td", {}, rowNames[machine]), ...days.map(([from, to]) => {
    const within = (first, last) => openBetween(machine, Math.max(first, from), Math.min(last, to));
    const open = within(from, to);
    if (!(open > 0)) return make("td", { class: "muted", title: "closed" }, "–");
    const share = row.reduce((sum, item) => sum + within(item.free, item.prepared) + within(item.from, item.to), 0) / open;
    return make("td", { style: `background:hsla(188, 70%, 40%, ${(0.6 * share ** 2).toFixed(2)})` }, percent(share, 0));
  })));
  fillTable("daily-loads", [data.resources.length ? "Machine, person or tool" : "Machine", ...days.map(([from]) => dayText(from))], rows);
}

function drawSearch() {
  const { best, lower_bounds: bounds } = data.run;
  const lines = objectives.filter((name) => name in bounds).map((name) => best[name] > bounds[name]
    ? `${TITLES[name]}: the best found is ${number(best[name])}, and no schedule is below ${number(bounds[name])}. ` +
      `So at most ${percent(1 - bounds[name] / best[name])} is left to gain, and perhaps nothing.`
    : `${TITLES[name]}: no schedule is below the ${number(best[name])} that was found.`);
  byId("gaps").textContent = lines.join(" ");
  const curves = Object.entries(data.curves);
  for (const name of data.config.objectives) {
    const all = (key) => curves.flatMap(([, curve]) => curve[key]);
    const values = [...all(`best_${name}`), ...(name in bounds ? [bounds[name]] : [])];
    const { svg, x, y, yBound } = chart(430, 250, [0, ...all("time")], values, "Seconds of search", TITLES[name]);
    if (name in bounds) yBound(bounds[name]);
    for (const [island, curve] of curves) {
      const points = curve.time.map((time, index) => [x(time), y(curve[`best_${name}`][index])]);
      svg.append(
        make("polyline", { points: points.join(" "), fill: "none", stroke: jobColour(+island, 0.8), "stroke-width": 2 }),
        make("circle", { cx: points.at(-1)[0], cy: points.at(-1)[1], r: 3, fill: jobColour(+island) }),
      );
    }
    byId("curves").append(svg);
  }
  const key = curves.slice(0, 16).map(([island]) => make("span", { style: `color:${jobColour(+island)}` }, `■ island ${island}  `));
  const shown = curves.length < data.config.islands ? ` The first ${curves.length} islands are drawn.` : "";
  byId("curve-key").append(...key, `Each line is an island's best so far; dotted is the lower bound.${shown}`);
}

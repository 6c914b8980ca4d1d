// Each function draws one part of the page from its arguments.
const TITLES = { makespan: "Makespan", workload: "Busiest machine's load", agreement: "Due-window agreement" };
const MOST_JOB_ROWS = 200;
const hasWindows = data.due.some(Boolean);
const shownObjectives = Object.keys(TITLES).filter((name) => name !== "agreement" || hasWindows);
const corners = (row, name) => ["low", "mode", "high"].map((corner) => row[`${name}_${corner}`]);
const card = (title, value, note) => make("div", {}, title, make("b", {}, value), make("span", { class: "muted" }, note));
const cells = (tag, ...contents) => contents.map((content) => make(tag, {}, content));
const picture = (...shapes) => make("td", { class: "picture" }, make("svg", { viewBox: "0 0 300 24", preserveAspectRatio: "none" }, ...shapes));

function drawFigures(row) {
  byId("figures").replaceChildren(
    ...shownObjectives.map((name) =>
      name === "agreement"
        ? card(TITLES[name], row[name].toFixed(3), "of 3")
        : card(TITLES[name], number(row[name]), triple(corners(row, name)))),
  );
}

function drawRisk(row) {
  const risk = data.simulated[row.solution];
  byId("risk").replaceChildren(...(risk ? [
    card("Median makespan", number(+risk.makespan_median.toPrecision(4)), "half end sooner"),
    card("90th percentile", number(+risk.makespan_p90.toPrecision(4)), "9 in 10 end sooner"),
    card("True worst case", number(risk.makespan_worst), "all at their longest"),
    ...(hasWindows ? [card("Jobs on time", percent(risk.on_time), "on average")] : []),
  ] : []));
  const understated = risk && risk.makespan_worst > row.makespan_high
    ? ` The fuzzy makespan ends at ${number(row.makespan_high)}, which is not a worst case: it follows one chain of operations.`
    : "";
  byId("risk-note").textContent = risk
    ? `From ${number(risk.draws)} replays of this schedule with triangular times.${understated}`
    : `Only solution ${Object.keys(data.simulated).join(", ")} has been simulated. “mabc simulate” on the run folder adds the others.`;
}

function drawFront(selected, recommended, onChoose) {
  const vertical = byId("axis").value;
  const shaded = shownObjectives.find((name) => name !== "makespan" && name !== vertical);
  const bounds = data.run.lower_bounds;
  const values = (name) => [...data.front.map((row) => row[name]), ...(name in bounds ? [bounds[name]] : [])];
  const better = (name) => `${TITLES[name]} (${name === "agreement" ? "higher" : "lower"} is better)`;
  const { svg, x, y, xBound, yBound } = chart(620, 400, values("makespan"), values(vertical), better("makespan"), better(vertical));
  xBound(bounds.makespan);
  if (vertical in bounds) yBound(bounds[vertical]);
  const [least, most] = shaded ? range(data.front.map((row) => row[shaded])) : [0, 0];
  const at = (row) => ({ cx: x(row.makespan), cy: y(row[vertical]) });
  for (const row of data.front) {
    const shortfall = shaded ? Math.abs(row[shaded] - data.run.best[shaded]) / (most - least || 1) : 0;
    const text = [`Solution ${row.solution}`, ...shownObjectives.map((name) => `${TITLES[name]}: ${number(row[name])}`)];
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

function drawJobs(schedule, risk, followed, onFollow) {
  const wanted = byId("job-filter").value.toLowerCase();
  const jobs = schedule ? data.jobs.map((_, job) => job).filter((job) => data.jobs[job].toLowerCase().includes(wanted)) : [];
  const satisfaction = (job) => (data.due[job] ? schedule.degrees[job].reduce((a, b) => a + b) : 4);
  if (byId("job-order").value === "worst") jobs.sort((a, b) => satisfaction(a) - satisfaction(b));
  const graded = (text, value) => make("td", value < 0.5 ? { class: "poor" } : {}, text);
  const rows = jobs.slice(0, MOST_JOB_ROWS).map((job) => {
    const [end, due] = [schedule.jobEnds[job], data.due[job]];
    const [least, most] = range([...end, ...(due ?? [0, schedule.horizon]).filter((time) => !due || time > 0)]);
    const points = (times, heights) => times.map((time, index) => `${15 + (270 * (time - least)) / (most - least || 1)},${heights[index]}`).join(" ");
    const drawing = picture(
      ...(due ? [make("polygon", { points: points(due, [23, 2, 2, 23]), fill: "#e4e8ec", stroke: "#7b8794" })] : []),
      make("polygon", { points: points(end, [23, 2, 23]), fill: jobColour(job, 0.35), stroke: jobColour(job) }),
    );
    const chance = due && risk ? graded(percent(risk.jobs[job] / 1000), risk.jobs[job] / 1000) : make("td", {}, "–");
    const degrees = due ? schedule.degrees[job].map((degree) => graded(degree.toFixed(2), degree)) : cells("td", "–", "–", "–");
    return make("tr", { class: job === followed ? "followed" : "", onclick: () => onFollow(job) },
      make("td", { title: `${data.jobs[job]}, weight ${data.weight[job]}` }, make("span", { style: `color:${jobColour(job)}` }, "■ "), data.jobs[job]),
      ...cells("td", triple(end), due ? triple(due) : "none"), drawing, ...degrees, chance);
  });
  const head = make("tr", {}, ...cells("th", "Job", "Ends", "Due window", "", "Not early", "Not late", "In window", "On time"));
  byId("jobs").replaceChildren(make("thead", {}, head), make("tbody", {}, ...rows));
  byId("job-count").textContent = rows.length < jobs.length ? `The first ${rows.length} of ${number(jobs.length)}` : "";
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
  byId("loads").replaceChildren(make("thead", {}, make("tr", {}, ...cells("th", "Machine", "", "Load"))), make("tbody", {}, ...rows));
}

function drawSearch() {
  const { best, gaps, lower_bounds: bounds } = data.run;
  const lines = Object.keys(bounds).map((name) =>
    `${TITLES[name]}: the best found is ${number(best[name])}, ${percent(gaps[name])} above the lower bound of ${number(bounds[name])}.`);
  byId("gaps").textContent = `${lines.join(" ")} A bound may be out of reach, so the real room for improvement is at most this gap.`;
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

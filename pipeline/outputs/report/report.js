// The page's state, and what the controls do to it.
const AIMS = { makespan: "Finish early", workload: "Spare the busiest machine", agreement: "Meet the due windows" };
const ENDINGS = {
  interrupted: "It was interrupted; these are the results so far.",
  optimal: "It stopped because the result is provably optimal.",
  "no improvement": "It stopped when it no longer improved.",
};
const objectives = data.config.objectives;
const state = { solution: data.recommended, recommended: data.recommended, schedule: null, followed: null };
const rowOf = (solution) => data.front[solution - 1];
const sacrifice = (row, name) => Math.abs(row[name] - data.run.best[name]) / (data.run.best[name] || 1);
const priority = (name) => byId(`priority-${name}`).value / 50;
const gantt = new Gantt(byId("gantt"), follow);

// The rule of run/recommendation.py, with each sacrifice weighted by the square of its slider.
function recommend() {
  const cost = (row) => {
    const parts = objectives.map((name) => priority(name) ** 2 * sacrifice(row, name));
    return Math.max(...parts) + 0.01 * parts.reduce((a, b) => a + b);
  };
  return data.front.reduce((best, row) => (cost(row) < cost(best) ? row : best)).solution;
}

function explain() {
  const row = rowOf(state.recommended);
  const balanced = objectives.every((name) => priority(name) === 1);
  const parts = objectives.map((name) => `${percent(sacrifice(row, name))} in ${TITLES[name].toLowerCase()}`);
  const reason = data.front.length === 1
    ? "It is at least as good as every other schedule found, in all that was optimised."
    : `Against the best found for each aim alone, it gives up ${parts.join(", ")}. Of the ${data.front.length} schedules, ` +
      `it keeps the largest of these sacrifices smallest${balanced ? "" : ", weighted by your priorities"}.`;
  byId("why").replaceChildren(make("b", {}, `Solution ${row.solution} is recommended. `), reason);
  for (const name of objectives) byId(`share-${name}`).textContent = `× ${(priority(name) ** 2).toFixed(1)}`;
}

const redrawJobs = () => drawJobs(state.schedule, data.simulated[state.solution], state.followed, follow);
const redrawFront = () => drawFront(rowOf(state.solution), rowOf(state.recommended), choose);

function follow(job) {
  gantt.followed = state.followed = job === state.followed ? null : job;
  gantt.draw();
  redrawJobs();
}

async function choose(solution) {
  byId("solution").value = state.solution = solution;
  byId("tip").hidden = true;
  redrawFront();
  drawFigures(rowOf(solution));
  drawRisk(rowOf(solution));
  const schedule = solution in data.schedules ? await unpack(data.schedules[solution]) : null;
  if (solution !== state.solution) return;
  state.schedule = schedule;
  byId("gantt-title").textContent = `Schedule of solution ${solution}`;
  byId("no-chart").hidden = Boolean(schedule);
  byId("no-chart").textContent = `To keep this page small, this chart is left out. Get it with: mabc export FOLDER plan.png --solution ${solution}`;
  gantt.show(schedule);
  redrawJobs();
  drawLoads(schedule);
  document.body.dataset.shown = solution;
}

function reprioritise() {
  state.recommended = recommend();
  explain();
  choose(state.recommended);
}

function start() {
  const { run, config } = data;
  byId("about").textContent =
    `${number(data.jobs.length)} jobs, ${number(jobOf.length)} operations, ${number(data.machines.length)} machines. ` +
    `Searched for ${run.search_seconds.toFixed(1)} s (${config.algorithm}, ${config.islands} island${config.islands > 1 ? "s" : ""}, seed ${config.seed}, ` +
    `${config.fuzzy_max} max). ${ENDINGS[run.stop_reason] ?? ""} Three times in a row are low / most likely / high.`;
  byId("priorities").hidden = byId("reset").hidden = data.front.length === 1;
  byId("priorities").append(...objectives.map((name) => make("label", {}, AIMS[name],
    make("input", { id: `priority-${name}`, type: "range", min: 0, max: 100, value: 50, oninput: reprioritise }),
    make("span", { id: `share-${name}`, class: "muted" }))));
  byId("solution").append(...data.front.map((row) => make("option", { value: row.solution }, `${row.solution}`)));
  byId("axis").append(...shownObjectives.slice(1).map((name) => make("option", { value: name }, TITLES[name])));
  byId("axis").value = objectives.includes("agreement") ? "agreement" : "workload";
  // Triangles grow with time until they hide each other.
  if (jobOf.length > 20 * data.machines.length || jobOf.length > 600) byId("view").value = "bars";
  if (data.jobs.length > MOST_JOB_ROWS) byId("job-order").value = "worst";

  byId("solution").onchange = (event) => choose(+event.target.value);
  byId("axis").onchange = redrawFront;
  byId("view").onchange = () => gantt.draw();
  byId("zoom-in").onclick = () => gantt.zoom(0.5);
  byId("zoom-out").onclick = () => gantt.zoom(2);
  byId("zoom-all").onclick = () => gantt.zoom(Infinity);
  byId("job-filter").oninput = byId("job-order").onchange = redrawJobs;
  byId("reset").onclick = () => {
    for (const name of objectives) byId(`priority-${name}`).value = 50;
    reprioritise();
  };
  drawSearch();
  reprioritise();
}

start();

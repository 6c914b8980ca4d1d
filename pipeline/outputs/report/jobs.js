// The table of jobs, and what a re-plan changes.
const MOST_JOB_ROWS = 200;
const PHONE = matchMedia("(max-width: 600px)");
const negligible = (time, scale) => Math.abs(time) <= 1e-9 * scale;

// The open time to spare before the due date. If the job is late: minus the time by which it is.
function slackOf(schedule, job) {
  if (!data.due[job]) return Infinity;
  const elapsed = data.due[job][2] - schedule.plannedEnds[job];
  return elapsed < 0 ? elapsed : schedule.openSlack[job];
}

function verdict(schedule, job) {
  const [end, due, slack] = [schedule.plannedEnds[job], data.due[job], slackOf(schedule, job)];
  if (schedule.finished[job]) return slack < 0 && !negligible(slack, end) ? `finished, ${length(slack)} late` : "finished";
  if (negligible(slack, end)) return "just in time";
  if (slack < 0) return `late by ${length(slack)}`;
  if (end < due[1] && !negligible(due[1] - end, end)) return `early by ${length(due[1] - end)}`;
  if (!data.hasClosures) return `${length(slack)} to spare`;
  const open = schedule.openSlack[job];
  return data.unit ? `${number(+((open * data.unitSeconds) / 3600).toFixed(1))} open h to spare` : `${number(open)} open to spare`;
}

function drawJobs(schedule, risk, followed, onFollow) {
  const wanted = byId("job-filter").value.toLowerCase();
  const isSimulated = risk && !data.crisp;
  const all = schedule ? data.jobs.map((_, job) => job) : [];
  const jobs = all.filter((job) => data.jobs[job].toLowerCase().includes(wanted));
  if (byId("job-order").value === "worst") jobs.sort((a, b) => schedule.finished[a] - schedule.finished[b] || slackOf(schedule, a) - slackOf(schedule, b) || 0);
  // One scale for all rows, with the due date at the upright line.
  const [least, most] = range([0, ...all.filter((job) => data.due[job]).map((job) => -slackOf(schedule, job))]);
  const x = (lateness) => 4 + (292 * (lateness - least)) / (most - least || 1);
  const poorIf = (isPoor) => (isPoor ? { class: "poor" } : {});
  const ifDue = (cell) => (job) => (data.due[job] ? cell(job) : make("td", {}, "–"));
  const degrees = (job) => schedule.degrees[job].map((degree) => degree.toFixed(2));
  // A title, whether the page has the column, whether a phone has room for it, and its cell.
  const columns = [
    ["Planned end", true, !hasWindows, (job) => make("td", { title: `Fuzzy end: ${triple(schedule.jobEnds[job])}` }, when(schedule.plannedEnds[job]))],
    ["Median end", isSimulated, false, (job) => make("td", {}, promised(risk.end_median[job]))],
    ["9 in 10 end by", isSimulated, true, (job) => make("td", {}, promised(risk.end_p90[job]))],
    ["Due", hasWindows, !isSimulated, ifDue((job) => make("td", {}, dueText(data.due[job][2])))],
    ["Against the due date", hasWindows, true, ifDue((job) => make("td", {
      title: `Not early ${degrees(job)[0]}, not late ${degrees(job)[1]}, fit ${degrees(job)[2]}`, ...poorIf(schedule.late[job]),
    }, verdict(schedule, job)))],
    ["Slack", hasWindows, false, ifDue((job) => {
      const slack = slackOf(schedule, job);
      return picture(
        make("rect", { x: Math.min(x(0), x(-slack)), width: Math.abs(x(0) - x(-slack)), y: 5, height: 14, fill: slack < 0 ? "#d1495b" : "#66a182" }),
        make("line", { x1: x(0), x2: x(0), y1: 0, y2: 24, stroke: "#1f2933", "vector-effect": "non-scaling-stroke" }),
      );
    })],
    ["On time", hasWindows && isSimulated, true, ifDue((job) =>
      make("td", poorIf(risk.jobs[job] < 500 && !schedule.finished[job]), percent(risk.jobs[job] / 1000, 0)))],
  ].filter(([, isShown, fitsPhone]) => isShown && (fitsPhone || !PHONE.matches));
  const rows = jobs.slice(0, MOST_JOB_ROWS).map((job) =>
    make("tr", { class: job === followed ? "followed" : "", onclick: () => onFollow(job) },
      make("td", { title: `${data.jobs[job]}, weight ${data.weight[job]}` }, make("span", { style: `color:${jobColour(job)}` }, "■ "), data.jobs[job]),
      ...columns.map(([, , , cell]) => cell(job))));
  fillTable("jobs", ["Job", ...columns.map(([title]) => title)], rows);
  byId("job-count").textContent = rows.length < jobs.length ? `The first ${rows.length} of ${number(jobs.length)}` : "";
}

function drawChanges(schedule) {
  byId("changes").hidden = !(data.replan && schedule);
  if (byId("changes").hidden) return;
  const { old, oldEnds, cancelled, finished } = data.replan;
  const moved = schedule.items.filter((item) => item.changed).sort((a, b) => a.from - b.from);
  const delay = (job) => schedule.plannedEnds[job] - oldEnds[job];
  const jobs = data.jobs.map((_, job) => job);
  const later = jobs.filter((job) => oldEnds[job] !== null && delay(job) > 1e-9 * schedule.horizon).sort((a, b) => delay(b) - delay(a));
  const added = jobs.filter((job) => oldEnds[job] === null).map((job) => data.jobs[job]);
  byId("change-summary").textContent =
    `${counted(moved.length, "operation")} moved to another machine or turn, and ${counted(later.length, "job")} now finish${later.length === 1 ? "es" : ""} later.` +
    (added.length ? ` New: ${added.join(", ")}.` : "") + (cancelled.length ? ` Cancelled: ${cancelled.join(", ")}.` : "") +
    (finished.length ? ` Finished and taken out: ${finished.join(", ")}.` : "");
  byId("moved").hidden = !moved.length;
  byId("later").hidden = !later.length;
  fillTable("moved", ["Operation", "Was", "Now"], moved.slice(0, MOST_JOB_ROWS).map(({ operation, job, step, machine, from }) =>
    make("tr", {}, ...cells("td", `${data.jobs[job]} · ${step}`, `${old[operation][0]}, ${when(old[operation][1])}`, `${data.machines[machine]}, ${when(from)}`))));
  fillTable("later", ["Job", "Was to end", "Now ends", "Later by"], later.slice(0, MOST_JOB_ROWS).map((job) =>
    make("tr", {}, ...cells("td", data.jobs[job], when(oldEnds[job]), when(schedule.plannedEnds[job]), length(delay(job))))));
}

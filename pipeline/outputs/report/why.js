// Where an order's time goes. It follows outputs/why.py.
const PARTS = { work: "work", changeovers: "changeovers", closed: "closed hours", lags: "lags",
  part: "waiting for a part", machine: "waiting for a machine", held: "held back" };

function explainJob(schedule, job) {
  const steps = schedule.items.slice(data.firstOperation[job], data.firstOperation[job + 1]);
  const done = (item) => item.to + lagOf(item.operation)[1];
  const since = Math.max(data.release[job], data.since, data.replan ? Math.min(data.replan.at, steps[0].from) : 0);
  const parts = Object.fromEntries(Object.keys(PARTS).map((part) => [part, 0]));
  const others = { part: new Map(), machine: new Map() };
  let now = since;
  // Move on to an instant. While the machine is closed, the time goes to closed hours.
  const pass = (part, until, machine, other) => {
    const elapsed = Math.max(0, until - now);
    const time = machine === null ? elapsed : openBetween(machine, now, until);
    parts[part] += time;
    parts.closed += elapsed - time;
    if (time > 0) others[part]?.set(other, (others[part].get(other) ?? 0) + time);
    now = Math.max(now, until);
  };
  for (const step of steps) {
    const linked = data.links.filter((link) => link[1] === step.operation).map((link) => schedule.items[link[0]]);
    const last = linked.reduce((latest, item) => (done(item) > done(latest) ? item : latest), linked[0]);
    if (last) pass("part", Math.min(done(last), step.from), null, last.job);
    const row = schedule.rows[step.machine];
    for (const item of row.slice(0, row.indexOf(step))) pass("machine", item.to, step.machine, item.job);
    pass("held", step.free, step.machine);
    pass("changeovers", step.prepared, step.machine);
    pass("held", step.from, step.machine);
    pass("work", step.to, step.machine);
    pass("lags", done(step), null);
  }
  return { since, until: now, parts, others };
}

function drawWhy(schedule, job) {
  byId("explanation").hidden = !schedule || job === null;
  if (byId("explanation").hidden) return;
  const { since, until, parts, others } = explainJob(schedule, job);
  const due = data.due[job] ? ` It is due ${dueText(data.due[job][2])}: ${verdict(schedule, job)}.` : "";
  byId("explanation-title").textContent = `${data.jobs[job]} takes ${length(until - since)}, from ${when(since)} to ${when(until)}.${due}`;
  const rows = Object.entries(PARTS).filter(([part]) => !negligible(parts[part], until)).map(([part, title]) => {
    const longest = [...(others[part] ?? [])].sort((a, b) => b[1] - a[1]);
    const names = longest.slice(0, 6).map(([other, time]) => `${data.jobs[other]} (${length(time)})`).join(", ");
    const share = parts[part] / (until - since);
    return make("tr", { "data-part": part, "data-time": parts[part] }, ...cells("td", title, length(parts[part])),
      picture(make("rect", { y: 5, height: 14, width: 300 * share, fill: part === "work" ? "#00798c" : "#9cc9d1" })),
      make("td", { class: "prose" }, longest.length > 6 ? `${names} and ${longest.length - 6} more` : names));
  });
  fillTable("parts", ["", "Time", "", "Behind"], rows);
}

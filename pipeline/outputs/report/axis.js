// The chart's time axis. A place on it is an instant, unless closed hours are folded.
const DAY = hasDates ? 86400 / data.unitSeconds : null;
const MOST_MARKED_DAYS = 4000;

function interpolate(value, from, to) {
  const index = Math.max(1, Math.min(from.length - 1, firstWhere(from, (edge) => edge > value)));
  return to[index - 1] + ((value - from[index - 1]) * (to[index] - to[index - 1])) / (from[index] - from[index - 1]);
}

const isFolded = () => data.folding && byId("fold").checked;
const placeOf = (time) => (isFolded() ? interpolate(time, data.folding[0], data.folding[1]) : time);
const instantAt = (place) => (isFolded() ? interpolate(place, data.folding[1], data.folding[0]) : place);

// From the last one before a span to the first one after it.
function midnights(since, until) {
  const first = -(((data.start % 86400) + 86400) % 86400) / data.unitSeconds;
  const [from, to] = [Math.floor((since - first) / DAY), Math.ceil((until - first) / DAY)];
  return Array.from({ length: to - from + 1 }, (_, index) => first + (from + index) * DAY);
}

// Lines at instants, and the labels above and below the chart as pairs of an x and a text. `fits` tests a text's width.
function axisMarks(since, until, x, fits) {
  if (!hasDates || until - since > MOST_MARKED_DAYS * DAY) {
    const lines = ticks(since, until, (x(until) - x(since)) / 90);
    const labels = lines.map((tick) => [x(tick), hasDates ? `${dateOf(tick).getUTCFullYear()}` : number(tick)]);
    return { lines, above: labels, below: labels };
  }
  // A day's name stands between its midnights, in the longest form that fits there.
  const between = (edges, texts) => edges.slice(1).flatMap((edge, index) => {
    const [left, right] = [Math.max(since, edges[index]), Math.min(until, edge)].map(x);
    const text = texts(edges[index]).find((each) => fits(each, right - left - 3));
    return text ? [[(left + right) / 2, text]] : [];
  });
  const days = midnights(since, until);
  const above = between(days, (day) => [3, 2].map((words) => dayText(day).split(" ", words).join(" ")).concat(dayText(day).split(" ")[1]));
  const widest = range(days.slice(1).map((day, index) => x(day) - x(days[index])))[1];
  if (widest < 150) {
    const mondays = days.filter((day, index) => dateOf(day).getUTCDay() === 1 || index === 0 || index === days.length - 1);
    const below = between(mondays, (day) => [`week of ${dayText(day).slice(4)}`, dayText(day).slice(4)]);
    return { lines: widest < 8 ? mondays : days, above, below };
  }
  const minutes = [360, 180, 120, 60, 30, 15, 5].find((step) => (widest * step) / 960 < 110) ?? 1;
  const step = (DAY * minutes) / 1440;
  const times = days.flatMap((day) => Array.from({ length: 1440 / minutes }, (_, index) => day + index * step));
  const shown = times.filter((time) => since <= time && time <= until && x(time + step) - x(time) > 38);
  return { lines: days, above, below: shown.map((time) => [x(time), clockText(time)]) };
}

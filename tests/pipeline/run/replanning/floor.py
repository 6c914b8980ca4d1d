"""A simulated floor. It follows the plan that it was handed, with drawn times, breakdowns, swaps and rush orders.

It counts whole quarters of an hour from the first Monday, and knows nothing of the product's timing.
"""

import random
from dataclasses import dataclass
from datetime import datetime, timedelta

START = datetime(2027, 5, 3, 6)
DAY = 96
WEEK = 672
CHANGEOVER = 4
MACHINES = {"Saw": 32, "Lathe 1": 64, "Lathe 2": 64, "Mill": 64, "Oven": None}  # quarters open on a working day
CENTRES = [["Saw"], ["Lathe 1", "Lathe 2"], ["Mill", "Lathe 2"], ["Oven"]]


def stamp(quarters):
    return (START + timedelta(minutes=15 * quarters)).isoformat()


@dataclass(eq=False)
class Step:
    job: str
    label: str
    times: dict
    lag: int
    waits_for: list
    after: str = ""
    machine: str = ""
    started: int | None = None
    ended: int | None = None


class Floor:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.now = 0
        self.jobs = {}
        self.steps = {}
        self.count = 0
        self.gone = {}
        self.down = {name: [] for name in MACHINES}
        self.queues = {name: [] for name in MACHINES}
        self.family = dict.fromkeys(MACHINES, "a")
        self.busy = {}
        self.prepared = dict.fromkeys(MACHINES, ("", 0))

    def order(self):
        rng = self.rng
        self.count = self.count + 1
        name = f"WO-{self.count}"
        steps = []
        for index, centre in enumerate(rng.sample(CENTRES, rng.randint(2, 4)), 1):
            times = {
                machine: [(low := rng.randint(4, 20)), low + rng.randint(0, 6), low + rng.randint(6, 20)]
                for machine in centre
            }
            steps.append(Step(name, f"{10 * index}", times, rng.choice([0, 0, 0, 8, 100]), steps[-1:]))
        if self.jobs and rng.random() < 0.3:
            steps[-1].after = rng.choice(list(self.jobs)[-4:])
            steps[-1].waits_for.append(self.jobs[steps[-1].after]["last"])
        due = stamp(self.now + rng.randint(2, 9) * DAY)
        self.jobs[name] = {"family": rng.choice("ab"), "due": due, "last": steps[-1], "release": stamp(self.now)}
        self.steps |= {(name, step.label): step for step in steps}

    def break_down(self):
        begins = self.now + self.rng.randrange(DAY // 2)
        self.down[self.rng.choice(list(MACHINES))].append((begins, begins + self.rng.randint(4, 2 * DAY)))

    def follow(self, result):
        rows = [
            row for row in result.schedule().sort_by("position").to_pylist() if (row["job"], row["label"]) in self.steps
        ]
        for name in MACHINES:
            own = (self.steps[row["job"], row["label"]] for row in rows if row["machine"] == name)
            self.queues[name] = [step for step in own if step.started is None]

    def _is_open(self, machine):
        day, quarter = divmod(self.now % WEEK, DAY)
        in_shift = MACHINES[machine] is None or (day < 5 and quarter < MACHINES[machine])
        return in_shift and not any(begins <= self.now < ends for begins, ends in self.down[machine])

    def _is_ready(self, step):
        return all(other.ended is not None and other.ended + other.lag <= self.now for other in step.waits_for)

    def run_until(self, instant):
        while self.now < instant:
            for machine in filter(self._is_open, MACHINES):
                if machine in self.busy or self._begin(machine):
                    step, left = self.busy.pop(machine)
                    if left > 1:
                        self.busy[machine] = step, left - 1
                    else:
                        step.ended = self.now + 1
            self.now += 1

    def _begin(self, machine):
        queue = self.queues[machine]
        # Rather than stand idle for long, the foreman takes whatever is there.
        if queue and self.rng.random() < 0.03 and (ready := next(filter(self._is_ready, queue[1:]), None)):
            queue.remove(ready)
            queue.insert(0, ready)
        if not queue:
            return False
        step = queue[0]
        family = self.jobs[queue[0].job]["family"]
        if family != self.family[machine]:
            done = 1 + (self.prepared[machine][1] if self.prepared[machine][0] == family else 0)
            self.prepared[machine] = (family, done) if done < CHANGEOVER else ("", 0)
            self.family[machine] = family if done == CHANGEOVER else self.family[machine]
            return False
        if not self._is_ready(step):
            return False
        low, mode, high = step.times[machine]
        step.machine = machine
        step.started = self.now
        self.busy[machine] = queue.pop(0), round(self.rng.triangular(low, high, mode))
        return True

    def reports(self, known, share):
        """On the steps that a plan has. Each row, and each fact in it, is there with the chance `share`."""
        for key in known:
            step = self.steps.get(key) or self.gone[key]
            if self.rng.random() < share:
                status = "not started" if step.started is None else "running" if step.ended is None else "done"
                facts = {"started": step.started, "ended": step.ended}
                times = {name: stamp(at) for name, at in facts.items() if at is not None and self.rng.random() < share}
                yield {"job": key[0], "step": key[1], "status": status, "machine": step.machine, **times}

    def roll(self):
        """Finished steps and orders leave the workbook, and so does downtime that is over."""
        self.gone = self.gone | {key: step for key, step in self.steps.items() if step.ended is not None}
        self.steps = {key: step for key, step in self.steps.items() if step.ended is None}
        self.jobs = {name: job for name, job in self.jobs.items() if job["last"].ended is None}
        self.down = {name: [span for span in spans if span[1] > self.now] for name, spans in self.down.items()}

    def workbook(self, start):
        def hours(time):
            return [corner / 4 for corner in time]

        def operation(step):
            times = {machine: hours(time) for machine, time in step.times.items()}
            return {
                "label": step.label,
                "times": times,
                "lag": step.lag / 4,
                "after": [step.after] if step.after else [],
            }

        machines = [
            {
                "name": name,
                "calendar": quarters and str(quarters),
                "family": "a",
                "setups": {"*": {"*": CHANGEOVER / 4}},
                "down": [list(map(stamp, span)) for span in self.down[name]],
            }
            for name, quarters in MACHINES.items()
        ]
        jobs = [
            {
                "name": name,
                **{key: job[key] for key in ("family", "due", "release")},
                "operations": [operation(step) for step in self.steps.values() if step.job == name],
            }
            for name, job in self.jobs.items()
        ]
        calendars = {"32": {"hours": {"mon-fri": ["06:00-14:00"]}}, "64": {"hours": {"mon-fri": ["06:00-22:00"]}}}
        return {"start": stamp(start), "unit": "hours", "calendars": calendars, "machines": machines, "jobs": jobs}

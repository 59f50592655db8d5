"""What must hold of any model. Each witness gives its faults, and counts what it compared."""

import csv
import json
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import hypot
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import derive
from derive import display
from derive.model.features import Feature
from derive.model.traffic import Traffic, routes
from derive.reading import writer
from derive.results.bounds import UpperBound, seen
from derive.results.notes import Caution

ERRORS = 4.5
"""Standard errors. A figure that misses by more must do so again in a longer run to be a fault."""

APPROXIMATION = 0.1
STEPS, LONGER = 600_000, 12
"""The services and polls of a first run, and the factor by which a second is longer."""

CYCLES = 40
MEASURES = ("wait", "sojourn", "cycle_time", "at_poll", "number")
FIELDS = {"moments": "moment_errors", "tail": "tail_errors", "probabilities": "probability_errors"}
FIELDS |= {"percentiles": "percentile_errors"}


def of_measure(measure, place):
    for field, errors in FIELDS.items():
        values, errors = getattr(measure, field) or [], getattr(measure, errors)
        for key in values if isinstance(values, dict) else range(len(values)):
            if values[key] is not None:
                yield (*place, field, key), (values[key], errors and errors[key], measure.method)


def figures(report):
    """By its place, each figure's value, error and method."""
    found = {}
    for queue in report.queues:
        measures = {name: getattr(queue, name) for name in MEASURES}
        for name, measure in (measures | (queue.sojourn_given_size or {})).items():
            found.update(of_measure(measure, (queue.name, name)))
        if queue.loss:
            found[queue.name, "loss"] = queue.loss, queue.loss_error, "simulated"
    means = {("network",): (report.network_sojourn, report.network_sojourn_error)}
    means |= {("path", *path.path): (path.mean, path.mean_error) for path in report.paths}
    return found | {at: (*pair, report.method) for at, pair in means.items() if pair[0] is not None}


def by_cycle(report):
    found = {}
    for cycle in report.cycles:
        found.update(of_measure(cycle.cycle_time, (cycle.cycle, "cycle_time")))
        for queue in cycle.queues:
            for name in ("at_poll", "visit_time"):
                found.update(of_measure(getattr(queue, name), (cycle.cycle, queue.name, name)))
    return found


def disagree(first, second):
    if any(method == "simulated" and error is None for _, error, method in (first, second)):
        return False  # too few observations for an error, or an exact moment among simulated ones
    (a, a_error, _), (b, b_error, _) = first, second
    slack = APPROXIMATION if "approximate" in (first[2], second[2]) else 1e-8
    allowed = ERRORS * hypot(a_error or 0, b_error or 0) + slack * max(abs(a), abs(b))
    return not abs(seen(a) - seen(b)) <= allowed + 1e-12


def is_warned(report):
    return any(isinstance(note, Caution) for note in report.notes)


class Trial:
    """One model before its witnesses. A refusal is no fault, unless it calls the model unstable."""

    def __init__(self, system, seed):
        self.system, self.seed, self.counts = system, seed, Counter()
        self.traffic, self.words = Traffic.of(system), writer.words(system)
        first = system.queues[0]
        size = first.service.least or float(first.service.mean)
        self.asked = {"tail": [0, 2.345], "percentiles": [90], "lengths": 1, "sizes": [size]}
        onward = [system.queues[target].name for target, _ in first.route[:1]]
        self.asked["paths"] = [[first.name, *onward]] if first.arrival_rate else []
        self._runs = {}
        polls = 1 / (self.traffic.joins.sum() * self.traffic.least_step) if system.switching else 1
        self.customers = max(int(STEPS / (2 + polls)), 2000)

    def faults(self):
        for name in [name for name in dir(self) if name.startswith("witness_")]:
            try:
                yield from (f"{name}: {fault}" for fault in getattr(self, name)())
            except derive.InputError as error:
                self.counts["refusals"] += 1
                if "unstable" in str(error) or "steady state needs" in str(error):
                    yield f"{name}: a stable model is refused: {error}"

    @cached_property
    def computed(self):
        return self.compute(self.system)

    def compute(self, system):
        return derive.solve(system, method="exact", **self.asked)

    def run(self, length, system=None):
        """A run of `length` times the usual customers. Each has a seed of its own."""
        key = length, system
        if key not in self._runs:
            options = {
                "customers": length * self.customers,
                "seed": 100 * self.seed + len(self._runs),
            }
            self._runs[key] = derive.simulate(
                system or self.system, workers=1, **options, **self.asked
            )
        return self._runs[key]

    def compare(self, kind, pair_of):
        """`pair_of(length)` gives two sets of figures, from runs of that length if any."""
        suspects = None
        for length in (1, LONGER):
            first, second = pair_of(length)
            shared = first.keys() & second.keys() if suspects is None else suspects
            self.counts[kind] += len(shared) if suspects is None else 0
            suspects = [
                x for x in shared if x in first and x in second and disagree(first[x], second[x])
            ]
            if not suspects:
                return
        yield from (f"{place}: {first[place]} and {second[place]}" for place in suspects)

    def trusted(self, report):
        """An approximation with a warning claims nothing."""
        found = figures(report)
        if is_warned(report):
            return {place: x for place, x in found.items() if x[2] != "approximate"}
        return found

    def witness_simulator(self):
        computed = self.trusted(self.computed)
        yield from self.compare("simulator", lambda n: (computed, figures(self.run(n))))

    def witness_formula(self):
        form = derive.formula(self.system, 1 + (len(self.system.queues) < 3))
        for queue in self.computed.queues:
            for order, value in enumerate(queue.wait.moments, start=1):
                with suppress(derive.InputError):
                    formula = form.moment(order, queue.name)
                    if value is not None and formula.is_number:
                        self.counts["formula"] += 1
                        if disagree((float(formula), 0, "exact"), (value, 0, "exact")):
                            yield f"moment {order} at {queue.name}: {float(formula)} and {value}"

    def witness_default_answer(self):
        """It has a mean wait wherever customers come, says how each figure was got, and prints."""
        report = derive.solve(self.system, precision="10%", max_seconds=0.2, workers=1)
        json.dumps([report.to_dict(), display.rows(report), str(report)], allow_nan=False)
        for index, queue in enumerate(report.queues):
            self.counts["answers"] += 1
            if queue.wait.mean is None and self.traffic.joins[index] and not report.notes:
                yield f"queue {queue.name} has no mean wait, and no note says why"
        for place, (value, error, method) in figures(report).items():
            if value < 0 or (error or 0) < 0 or method not in ("exact", "approximate", "simulated"):
                yield f"{place}: {value} ± {error}, {method}"
        own = {place: x for place, x in self.trusted(report).items() if x[2] == "approximate"}
        yield from self.compare("simulator", lambda n: (own, figures(self.run(n))))

    def witness_sweep(self):
        """At the model's own load, a sweep gives the worst queue of `solve`."""
        means = [queue.sojourn.mean for queue in self.computed.queues]
        if None not in means:
            options = {"loads": [self.traffic.load], "method": "exact"}
            (curve,) = derive.sweep(self.system, "sojourn", **options).curves
            self.counts["sweeps"] += 1
            if not np.isclose(curve.values[0], max(means), rtol=1e-6):
                yield f"{curve.values[0]} and {max(means)}"

    def transient(self, cycles, length, method):
        options = {"precision": 0.04 / length**0.5, "max_seconds": length / 4, "workers": 1}
        seed = 100 * self.seed + length
        return derive.transient(self.system, cycles, 1, method=method, seed=seed, **options)

    def witness_early_transient(self):
        exact = by_cycle(self.transient(3, 1, "exact"))
        yield from self.compare(
            "transient", lambda n: (exact, by_cycle(self.transient(3, n, "simulate")))
        )

    def witness_late_transient(self):
        """A late cycle is one of the steady state, if time passes and no offset sets its phase."""
        system = self.system
        if not system.switching or Feature.OFFSET in system.features:
            return

        def pair(length):
            # Cycles may be far shorter than the gaps between arrivals, so count those too.
            in_cycle = self.traffic.arrivals.sum() * self.traffic.overhead * len(system.queues)
            cycles = min(int(CYCLES * length**0.5 * max(1, 1 / in_cycle)), 2000)
            late = by_cycle(self.transient(cycles, length, "auto"))
            try:
                steady = figures(self.run(length))
            except derive.InputError:
                steady = figures(self.computed)
            wanted = {}
            for index, queue in enumerate(system.queues):
                if system.server.stages.count(index) == 1 and system.server.order != "random":
                    at = queue.name, "at_poll", "moments", 0
                    wanted[cycles, *at] = steady.get(at)
                    at = "cycle_time", "moments", 0
                    wanted[cycles, *at] = steady.get((queue.name, *at))
            # An event that no run saw has no error, and a thousandth is left of the start.
            return (
                {
                    at[1:]: (x, hypot(e or 0, 1e-3 * x), m)
                    for at, (x, e, m) in late.items()
                    if at in wanted and x
                },
                {at[1:]: x for at, x in wanted.items() if x},
            )

        yield from self.compare("late transient", pair)

    def witness_little(self):
        """L = λW with the flows that the losses leave; and a sojourn is a wait and a service."""

        def pair(length):
            report = self.run(length)
            lost = np.array([seen(queue.loss or 0) for queue in report.queues])
            doubts = [0 if isinstance(q.loss, UpperBound) else q.loss_error for q in report.queues]
            onward = routes(self.system) * (1 - lost)
            flows = np.linalg.solve(
                np.eye(len(lost)) - onward.T, self.traffic.arrivals * (1 - lost)
            )
            doubt = sum(x or 0 for x in doubts) / (1 - lost.max())
            found, implied = figures(report), {}
            for queue, flow in zip(self.system.queues, flows, strict=True):
                wait = found.get((queue.name, "wait", "moments", 0))
                if wait and wait[1] is not None:
                    sojourn = wait[0] + float(queue.service.mean)
                    implied[queue.name, "sojourn", "moments", 0] = sojourn, *wait[1:]
                    error = flow * hypot(wait[1], doubt * sojourn)
                    implied[queue.name, "number", "moments", 0] = flow * sojourn, error, wait[2]
            return found, implied

        yield from self.compare("invariants", pair)

    def witness_conservation(self):
        if law := self.computed.conservation:
            self.counts["invariants"] += 1
            if not np.isclose(law["weighted_wait"], law["law"], rtol=1e-9):
                yield str(law)

    def witness_files(self):
        """The model is the same in JSON, and in CSV if that can say it."""
        with TemporaryDirectory() as folder:
            paths = [Path(folder, "model.json")]
            paths[0].write_text(json.dumps(self.words))
            if self.words.keys() == {"queue"}:
                paths.append(Path(folder, "model.csv"))
                _write_csv(paths[1], self.words["queue"])
            for path in paths:
                self.counts["spellings"] += 1
                if derive.load(path) != self.system:
                    yield f"another model comes back from {path.name}"

    def witness_labels_and_units(self):
        """Costs and the unit of time change nothing; nor does the first queue of a plain round."""
        queues = [replace(queue, cost=k + 2.0) for k, queue in enumerate(self.system.queues)]
        twins = [replace(self.system, queues=tuple(queues), unit="ms")]
        has_start = {Feature.GLOBAL_GATE, Feature.RANDOM_ORDER} & set(self.system.features)
        if not has_start:
            stages = self.system.server.stages
            twins.append(self.system.with_table([*stages[1:], stages[0]]))
        computed = figures(self.computed)
        for twin in twins:
            other = figures(self.compute(twin))
            yield from (f"{place} is missing" for place in computed.keys() ^ other.keys())
            yield from self.compare("spellings", lambda _, other=other: (computed, other))

    def witness_exponential_gaps(self):
        """Under another name they take the paths of renewal arrivals, to the Poisson result."""
        queues = [dict(queue) for queue in self.words["queue"]]
        for queue in queues:
            if rate := queue.get("arrival_rate"):
                forms = f"coxian([{rate}], [])", f"hyperexponential(mean=1/({rate}), scv=1)"
                queue["interarrival"] = forms[self.seed % 2]
                del queue["arrival_rate"]
        if queues == self.words["queue"]:
            return
        twin = derive.system(**self.words | {"queue": queues})
        with suppress(derive.InputError):
            own, other = figures(self.computed), figures(self.compute(twin))
            other = {
                place: (value, 1e-6 * value, "exact") for place, (value, _, _) in other.items()
            }
            if self.computed.method == "exact":
                yield from self.compare("spellings", lambda _: (own, other))
        yield from self.compare(
            "spellings", lambda n: (figures(self.run(n)), figures(self.run(n, twin)))
        )


def _write_csv(path, queues):
    rows = [dict(queue) for queue in queues]
    for row in rows:
        if "route" in row:
            row["route"] = "; ".join(f"{name}={chance}" for name, chance in row["route"].items())
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)

"""The verdict on a printed table, cell by cell."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from derive.claims import TableClaim
from derive.errors import InputError, NoExactRoute
from derive.setting import Setting
from derive.translation import Source
from numeric.approx import Array
from numeric.result import Result
from numeric.simulation.estimates import Simulation
from reports import wording
from reports.checking.bounds import bounds
from reports.checking.causes import explain
from reports.checking.chance import allowed_range
from reports.checking.sheet import Sheet
from reports.checking.subject import Subject
from reports.checking.witnesses import Opinion, affordable, by_calculation, by_simulation, can_simulate, first_route
from reports.findings import Cell, Finding, Layout, MonteCarlo, Verdict
from reports.reading import PrintedTable, read_table

TABLE_ALARM = 1e-3
"""The chance that any cell of an honestly simulated table is refuted."""
_SPOT_CHECKS = 3
_MOST_WITNESSED = 2000


def read(claim: TableClaim, setting: Setting) -> PrintedTable:
    helpers = {
        name for value in claim.at.values() if isinstance(value, Source) for name in value.tree.names()
    } - setting.names
    symbols = {*setting.symbols, *helpers} - {"pi", "oo"} | setting.symbols.keys()
    table = read_table(claim.table, symbols=symbols, column=claim.column, across=claim.across, place=claim.place)
    for name, value in claim.at.items():
        if name in (*table.labels, table.across):
            raise InputError(f"{claim.place}: '{name}' has a value in 'at', and a column in the table too")
        if not isinstance(value, Source) and len(value) > 1:
            raise InputError(f"{claim.place}, at.{name}: a table takes one value here; several belong in a column")
    if not table.cells:
        raise InputError(f"{claim.place}: the table holds no printed value")
    return table


def check_table(subject: Subject, claim: TableClaim, table: PrintedTable, finding: Finding) -> None:
    sheet = Sheet(subject, subject.formula(claim.of), table)
    labels = {(name, float(value)): text for (name, value), text in table.label_text.items()}
    finding._layout, finding._notation = (
        Layout(table.labels, table.across, labels, claim.simulated),
        sheet.formula._notation,
    )
    everyone = np.arange(len(table.cells))
    try:
        exact = subject.exact(sheet.formula, sheet.values(everyone))
    except NoExactRoute:
        _by_simulation_alone(sheet, claim, finding)
        return
    except InputError as fault:
        if table.ignored and "need" in str(fault):
            raise InputError(f"{fault} (columns that name no symbol: {', '.join(table.ignored)})") from None
        raise
    value, error, notes = (
        np.broadcast_to(part, everyone.shape) for part in (exact.value, exact.error, np.asarray(exact.note))
    )
    simulated = claim.simulated is not None and can_simulate(sheet.formula)
    lo, hi = _honest_range(sheet, value, claim.simulated or 0) if simulated else (value, value)
    with np.errstate(all="ignore"):
        fails = ~(sheet.agrees(everyone, lo, error, hi) | np.isnan(value))
    backed, objected, routes = _second_opinions(sheet, fails, finding)
    least, most = bounds(claim.of.tree, subject.setting)
    for i, printed in enumerate(table.cells):
        verdict: Verdict = "confirmed"
        remark = ""
        if not least - sheet.unit[i] <= sheet.printed[i] <= most + sheet.unit[i]:
            limit = f"above {wording.number(most)}" if sheet.printed[i] > most else f"below {wording.number(least)}"
            verdict, remark = "refuted", f"impossible: the quantity cannot be {limit}"
        elif np.isnan(value[i]) or objected[i]:
            verdict, remark = "unsettled", str(notes[i]) if np.isnan(value[i]) else "our own routes disagree here"
        elif simulated and np.isinf(hi[i]):
            verdict, remark = (
                "unsettled",
                "what was averaged has no finite variance, so a simulation could give anything",
            )
        elif fails[i]:
            verdict, remark = (
                ("refuted", "") if backed[i] else ("unsettled", "it differs, but only one route reaches it")
            )
        allowed = (float(lo[i]), float(hi[i])) if simulated else None
        at = {name: float(label) for name, label in printed.at.items()}
        finding.cells.append(
            Cell(at, printed.printed, float(value[i]), verdict, printed.row, printed.column, None, remark, allowed)
        )
    if not simulated:
        explain(sheet, finding)
    _group_remarks(finding)
    _summarise(finding, routes, claim.simulated if simulated else None)


def _honest_range(sheet: Sheet, exact: Array, reps: int) -> tuple[Array, Array]:
    simulation = Simulation(sheet.formula, sheet.values(np.arange(len(exact))))
    shape = simulation.shape(affordable(simulation, 20_000), sheet.subject.seed)
    return allowed_range(exact, shape, reps, TABLE_ALARM / len(exact), np.isinf(simulation.moments(4)).any(axis=-1))


def _second_opinions(sheet: Sheet, fails: Array, finding: Finding) -> tuple[Array, Array, list[str]]:
    """Where another route backs the exact value, where one objects, and the routes that were heard."""
    subject, formula = sheet.subject, sheet.formula
    backed, objected, routes = (
        np.zeros(len(fails), dtype=bool),
        np.zeros(len(fails), dtype=bool),
        [first_route(formula)],
    )
    spots = np.unique(np.linspace(0, len(fails) - 1, _SPOT_CHECKS).astype(int))
    suspects = np.union1d(np.flatnonzero(fails)[:_MOST_WITNESSED], spots)

    def record(opinion: Opinion | None, cells: Array) -> None:
        if opinion is not None:
            backed[cells] |= opinion.agrees
            objected[cells] |= opinion.objects
            if np.any(opinion.agrees):
                routes.append(opinion.route)

    def exact_at(cells: Array) -> tuple[dict[str, Any], Result]:
        return sheet.values(cells), subject.exact(formula, sheet.values(cells))

    values, exact = exact_at(suspects)
    calculated = by_calculation(subject, formula, values, exact)
    if calculated is not None:  # It must part from the print too.
        with np.errstate(all="ignore"):
            apart = ~sheet.agrees(suspects, calculated.value, calculated.error) | ~fails[suspects]
        record(replace(calculated, agrees=calculated.agrees & apart), suspects)
    asked = np.union1d(suspects[~backed[suspects]], np.append(spots[:1], np.flatnonzero(fails)[:1]))
    values, exact = exact_at(asked) if len(asked) < len(suspects) else (values, exact)
    simulated = by_simulation(subject, formula, values, exact.value, reps=20_000)
    if simulated is not None:
        record(replace(simulated, agrees=simulated.sides_with(exact.value, sheet.printed[asked])), asked)
    if simulated is not None and np.any(simulated.agrees):
        j = int(np.argmax(np.broadcast_to(simulated.agrees, asked.shape) * (1 + fails[asked])))
        value, error, truth = (
            float(np.broadcast_to(part, asked.shape)[j]) for part in (simulated.value, simulated.error, exact.value)
        )
        finding.simulation = MonteCarlo(
            {n: float(v) for n, v in sheet.table.cells[asked[j]].at.items()}, value, error, simulated.reps, truth
        )
    if objected.any():  # One bad value of ours taints the rest.
        objected[:] = True
    return backed, objected, routes


def _by_simulation_alone(sheet: Sheet, claim: TableClaim, finding: Finding) -> None:
    everyone = np.arange(len(sheet.printed))
    simulation = Simulation(sheet.formula, sheet.values(everyone))
    reps = affordable(simulation, 100_000)
    shape = simulation.shape(reps, sheet.subject.seed)
    joint = int(1 / (1 / reps + 1 / claim.simulated)) if claim.simulated else reps
    lo, hi = allowed_range(shape.value, shape, max(joint, 1), TABLE_ALARM / len(everyone))
    fits = sheet.agrees(everyone, lo, 0.0, hi)
    for i, cell in enumerate(sheet.table.cells):
        remark = (
            ""
            if fits[i]
            else f"simulation gives {wording.number(shape.value[i], 4)} ± {shape.sd[i] / np.sqrt(reps):.1g}"
        )
        at = {name: float(label) for name, label in cell.at.items()}
        finding.cells.append(
            Cell(at, cell.printed, float("nan"), "unsettled", cell.row, cell.column, None, remark, None, bool(fits[i]))
        )
    finding.evidence = (
        f"Only simulation reaches this quantity: {sheet.formula._obstacle}. It agrees with {int(fits.sum())} of "
        f"{wording.counted(len(fits), 'cell')}, but a verdict needs two routes."
    )


def _group_remarks(finding: Finding) -> None:
    """A remark that applies to several cells is made once."""
    remarks = [cell.remark for cell in finding.cells if cell.cause is None and cell.remark]
    for remark in dict.fromkeys(remarks):
        if remarks.count(remark) > 2:
            finding.patterns.append(f"{wording.counted(remarks.count(remark), 'cell')}: {remark}.")
            finding.cells = [
                replace(c, in_pattern=True) if c.remark == remark and c.verdict == "unsettled" else c
                for c in finding.cells
            ]


def _summarise(finding: Finding, routes: list[str], simulated: int | None) -> None:
    total = len(finding.cells)
    cells = wording.counted(total, "cell")
    refuted, unsettled = (
        sum(cell.verdict == verdict for cell in finding.cells) for verdict in ("refuted", "unsettled")
    )
    finding.verdict = "refuted" if refuted else "unsettled" if unsettled else "confirmed"
    standard = f"the error of {simulated:,} replications" if simulated else "one unit of the last digit"
    if refuted:
        verb = "differs" if refuted == 1 else "differ"
        finding.evidence = f"{refuted:,} of {cells} {verb} from the exact value by more than {standard}."
    else:
        finding.evidence = f"{total - unsettled:,} of {cells} agree with the exact value to within {standard}."
    if unsettled:
        reason = next(cell.remark for cell in finding.cells if cell.verdict == "unsettled")
        finding.evidence += f" {wording.counted(unsettled, 'cell')} cannot be judged: {reason}."
    if len(routes) > 1:
        finding.evidence += " " + wording.sentence(f"{wording.listed(routes)} agree")
    if simulated:
        finding.remarks.append(
            f"An honestly simulated table has a cell refuted with probability at most about {TABLE_ALARM:.1%}."
        )

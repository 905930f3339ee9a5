"""The gate: an input passes if its reader took it, and it breaks no rule but those that warn."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from models.findings import Finding
from models.garbage import without_collection
from validation.measured import Kind, MeasuredInput, Rule
from validation.suites import SUITES

Query = Callable[[str], pl.DataFrame]
"""Answers SQL on the stored inputs."""
Breach = tuple[Kind, int, Rule]
"""A rule, with the batch and the row that break it."""

Batches = Mapping[Kind, pl.DataFrame]

_KEYS = ("position", "input", "number")


@dataclass(frozen=True)
class Verdict:
    """`errors` is empty for an input that passes."""

    errors: tuple[Finding, ...]
    remarks: tuple[Finding, ...]


@dataclass(frozen=True)
class Judgement:
    verdicts: Mapping[MeasuredInput, Verdict]
    measures: pl.DataFrame
    """Every figure of every batch, as rows of the table `measures`."""
    judged: Batches
    """The distinct rows of figures that the rules were applied to."""


def validate(
    inputs: Iterable[MeasuredInput], query: Query, report: Path | None = None, plain: bool = False
) -> Judgement:
    """Run each suite on one batch, with a row for each input, and write Data Docs into `report`.

    With `plain`, the same batches are held against the same rules directly, which is for commands
    that must not load Great Expectations, and for workers: see `confirm`. There is no report then.
    """
    by_kind: dict[Kind, list[MeasuredInput]] = {}
    broken: dict[MeasuredInput, list[Finding]] = {measured: [] for measured in inputs}
    for measured in broken:
        by_kind.setdefault(measured.kind, []).append(measured)
    batches = {kind: _batch(kind, own, query) for kind, own in by_kind.items()}
    breaches = set(_compared(batches) if plain else _expected(batches, report))
    for kind, position, rule in sorted(breaches, key=_in_order_of_rules):
        measured = by_kind[kind][position]
        broken[measured] += rule.findings(measured, batches[kind][rule.measure][position])
    verdicts = {measured: _verdict(measured, found) for measured, found in broken.items()}
    judged = {kind: batch.select(_judged(kind)).unique() for kind, batch in batches.items()}
    return Judgement(verdicts, pl.concat(_long(batches)), judged)


def joined(parts: Sequence[Batches]) -> Batches:
    """The distinct rows of several `Judgement.judged`."""
    frames = {kind: [part[kind] for part in parts if kind in part] for kind in SUITES}
    return {kind: pl.concat(own).unique() for kind, own in frames.items() if own}


def unconfirmed(judged: Batches, confirmed: Batches) -> Batches:
    """The rows that Great Expectations has yet to see."""
    left = {
        kind: rows.join(confirmed[kind], rows.columns, "anti", nulls_equal=True)
        if kind in confirmed
        else rows
        for kind, rows in judged.items()
    }
    return {kind: rows for kind, rows in left.items() if rows.height}


def confirm(judged: Batches) -> None:
    """Have Great Expectations judge rows that the rules were applied to directly.

    Solving need not wait for it, but a run that it disagrees with must not be published.
    """
    batches = {
        kind: rows.with_row_index("position").with_columns(input=pl.lit(kind))
        for kind, rows in judged.items()
    }
    if differing := set(_expected(batches, None)) ^ set(_compared(batches)):
        kind, position, rule = differing.pop()
        value = batches[kind][rule.measure][position]
        raise RuntimeError(
            f"Great Expectations judges {rule.measure} = {value} of {kind} otherwise"
        )


def _judged(kind: Kind) -> list[str]:
    return list(dict.fromkeys(name for rule in SUITES[kind].rules for name in rule.columns))


def _batch(kind: Kind, inputs: Sequence[MeasuredInput], query: Query) -> pl.DataFrame:
    """The inputs' measures, from the tables and the models. An unknown one is null, and passes."""
    suite = SUITES[kind]
    batch = pl.DataFrame(
        [(place, one.name, one.number) for place, one in enumerate(inputs)],
        dict(zip(_KEYS, (pl.Int32, pl.String, pl.Int32), strict=True)),
        orient="row",
    )
    if suite.query:
        batch = batch.join(query(suite.query), on="number", how="left", maintain_order="left")
    names = [name for rule in suite.rules for name in rule.columns]
    names += [name for one in inputs for name in one.measures]
    modelled = (
        pl.Series(name, [one.measures.get(name) for one in inputs], pl.Float64)
        for name in dict.fromkeys(names)
        if name not in batch.columns
    )
    return batch.with_columns(*modelled).with_columns(
        pl.exclude(_KEYS).cast(pl.Float64).fill_nan(None)
    )


def load_library() -> Callable[[Batches, Path | None], list[Breach]]:
    """Import Great Expectations, which takes seconds, and give what finds the broken rules."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    with without_collection():
        from validation.expectations import broken_rules

    return broken_rules


def _expected(batches: Batches, report: Path | None) -> list[Breach]:
    return load_library()(batches, report)


def _compared(batches: Batches) -> Iterator[Breach]:
    for kind, batch in batches.items():
        for rule in SUITES[kind].rules:
            yield from ((kind, place, rule) for place in batch.filter(rule.is_broken)["position"])


def _in_order_of_rules(breach: Breach) -> int:
    return SUITES[breach[0]].rules.index(breach[2])


def _verdict(measured: MeasuredInput, of_rules: list[Finding]) -> Verdict:
    errors = [one for one in (*measured.findings, *of_rules) if one.severity == "error"]
    # A rule's warning adds nothing to an error of the same kind.
    codes = {error.code for error in errors}
    remarks = [one for one in measured.findings if one.severity != "error"]
    remarks += [one for one in of_rules if one.code not in codes]
    return Verdict(tuple(dict.fromkeys(errors)), tuple(dict.fromkeys(remarks)))


def _long(batches: Batches) -> Iterator[pl.DataFrame]:
    types = (pl.Int32, pl.String, pl.Int32, pl.String, pl.Float64, pl.String)
    yield pl.DataFrame(schema=dict(zip((*_KEYS, "measure", "value", "suite"), types, strict=True)))
    for kind, batch in batches.items():
        rows = batch.unpivot(index=_KEYS, variable_name="measure").drop_nulls("value")
        yield rows.with_columns(suite=pl.lit(kind))

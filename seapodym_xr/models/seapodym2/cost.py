"""Predict catches and length compositions from a run, and compare them with the data."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from seapodym_xr.fisheries.likelihoods import normal
from seapodym_xr.fisheries.sampler import Sampler
from seapodym_xr.models.seapodym2.formulation import Inputs
from seapodym_xr.models.seapodym2.records import Compositions, Records
from seapodym_xr.models.stepping import apply, data_laws, formula_of, input_names
from seapodym_xr.numerics.expression import Varies
from seapodym_xr.numerics.laws import Law
from seapodym_xr.numerics.symbolic import Symbolic
from seapodym_xr.numerics.tape import Tape, Value


class Prediction(NamedTuple):
    catch: Value  # by record, in the fishery's units
    at_age: Value  # (record, cohort), in fish


class FisheryCost:
    def __init__(
        self,
        inputs: Inputs,
        records: Records,
        lengths: Compositions | None,
        laws: Mapping[str, Law],
        parameters: Sequence[str],
    ) -> None:
        self._records, self._lengths, fishery = records, lengths, records.fishery
        self._elapsed = inputs.domain.timeline.middles[records.step, None] - 12 * inputs.setup.reference_year
        options = {name: getattr(fishery, name) for name in ("likelihood", "compares_cpue", "length_weight")}
        traced = data_laws(
            laws, inputs.run_symbols(parameters, fishery.species) | inputs.gear_symbols(fishery) | options
        )
        needed = {
            "catch_at_age": True,
            "catch_misfit": records.compared.any(),
            "concentrated_misfit": records.compared.any() and fishery.likelihood == "concentrated",
            "length_misfit": lengths is not None,
        }
        self._formulas = {name: formula_of(traced[name]) for name, is_needed in needed.items() if is_needed}
        self._formulas["landed"] = formula_of(traced["caught"] * traced["catch_per_fish"])
        self.used_names = traced.evaluated | input_names(self._formulas.values())

    def predict(self, tape: Tape, values: Mapping[str, Value], exposed: Value) -> Prediction:
        by_row = apply(
            self._formulas["catch_at_age"],
            tape,
            values,
            exposed.data.shape,
            exposed_fish=exposed,
            elapsed_months=self._elapsed,
        )
        at_age = tape.multiply(self._records.sums, by_row)
        landed = tape.sum(apply(self._formulas["landed"], tape, values, at_age.data.shape, caught=at_age), axis=1)
        return Prediction(tape.take(landed, (slice(None), 0)), at_age)

    def terms(self, tape: Tape, values: Mapping[str, Value], prediction: Prediction) -> dict[str, Value]:
        records, formulas, terms = self._records, self._formulas, {}
        if "catch_misfit" in formulas:
            table, predicted = records.table[records.compared], tape.take(prediction.catch, records.compared)
            data = {"observed": table["catch"].to_numpy(), "effort": table["effort"].to_numpy(), "predicted": predicted}
            total = tape.sum(apply(formulas["catch_misfit"], tape, values, (len(table),), **data))
            if "concentrated_misfit" in formulas:
                total = apply(
                    formulas["concentrated_misfit"], tape, values, (), squared_error=total, record_count=len(table)
                )
            terms[f"catch/{records.fishery.name}"] = total
        if lengths := self._lengths:
            count = tape.multiply(lengths.sums, prediction.at_age)
            data = {
                "observed": lengths.proportions,
                "predicted_count": count,
                "predicted_total": tape.sum(count, axis=1),
            }
            misfit = apply(formulas["length_misfit"], tape, values, count.data.shape, **data)
            terms[f"length/{records.fishery.name}"] = tape.sum(misfit)
        return terms


class Cost:
    def __init__(
        self,
        inputs: Inputs,
        records: Sequence[Records],
        lengths: Mapping[str, Compositions],
        laws: Mapping[str, Law],
        parameters: Sequence[str],
    ) -> None:
        self._fisheries = [FisheryCost(inputs, own, lengths.get(own.fishery.name), laws, parameters) for own in records]
        groups = [(own.step, own.effort) for own in records]
        self._sampler = Sampler(groups, inputs.domain.timeline.count, inputs.cohorts) if records else None
        self._priors = {
            name: formula_of(normal((Symbolic.input(name, Varies.NEVER) - mean) / deviation, 0, 1))
            for name, (mean, deviation) in inputs.setup.priors.items()
        }
        self.used_names = set(self._priors).union(*(fishery.used_names for fishery in self._fisheries))

    def observe(self, tape: Tape, step: int, results: Mapping[str, list[Value]]) -> list[Value]:
        return [self._sampler.observe(tape, step, results["mean_density"][0])] if self._sampler else []

    def predict(self, tape: Tape, values: Mapping[str, Value], observed: list[list[Value]]) -> list[Prediction]:
        exposed = self._sampler.regroup(tape, [seen[0] for seen in observed]) if self._sampler else []
        return [fishery.predict(tape, values, own) for fishery, own in zip(self._fisheries, exposed, strict=True)]

    def terms(self, tape: Tape, values: Mapping[str, Value], predictions: Sequence[Prediction]) -> dict[str, Value]:
        terms: dict[str, Value] = {}
        for fishery, prediction in zip(self._fisheries, predictions, strict=True):
            terms |= fishery.terms(tape, values, prediction)
        return terms | {f"prior/{name}": apply(prior, tape, values, ()) for name, prior in self._priors.items()}

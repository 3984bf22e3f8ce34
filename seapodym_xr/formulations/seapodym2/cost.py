"""Predict catches and length compositions from a run, and compare them with the data."""

from collections.abc import Mapping, Sequence

import numpy as np

from seapodym_xr.formulations.common.fishing import LENGTH_VARIANCE
from seapodym_xr.formulations.seapodym2.formulation import Inputs
from seapodym_xr.formulations.seapodym2.records import Compositions, Records
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.observations.comparison import (
    LEAST_PREDICTION,
    NOISE_PARAMETERS,
    Comparison,
    Mask,
    Prediction,
    priors,
    shares,
)
from seapodym_xr.observations.data_laws import apply, data_laws, formula_of, input_names
from seapodym_xr.observations.noise import draw_catch
from seapodym_xr.observations.sampler import Sampler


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
        self._columns = {
            name: records.table[name].to_numpy(float)[records.whole]
            for name in ("catch", "effort", "lat", "lon", "start")
        }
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

    def compare(self, tape: Tape, values: Mapping[str, Value], prediction: Prediction) -> dict[str, Comparison]:
        name = self._records.fishery.name
        found = {f"catch/{name}": self._catches(tape, values, tape.take(prediction.catch, self._records.whole))}
        if self._lengths:
            counts = tape.multiply(self._lengths.sums, prediction.at_age)
            found[f"length/{name}"] = self._samples(tape, values, self._lengths, counts)
        return found

    def _catches(self, tape: Tape, values: Mapping[str, Value], predicted: Value) -> Comparison:
        records, formulas, columns, fishery = self._records, self._formulas, self._columns, self._records.fishery
        counted = records.compared[records.whole]

        def misfit(observed: Array, chosen: Mask) -> Value:
            count = int(chosen.sum())
            data = {"observed": observed[chosen], "effort": columns["effort"][chosen]}
            each = apply(
                formulas["catch_misfit"], tape, values, (count,), predicted=tape.take(predicted, chosen), **data
            )
            if "concentrated_misfit" not in formulas:
                return tape.sum(each)
            return apply(
                formulas["concentrated_misfit"], tape, values, (), squared_error=tape.sum(each), record_count=count
            )

        def draw(rng: np.random.Generator) -> Array:
            per = columns["effort"] if fishery.compares_cpue else 1
            mean = predicted.data / per + LEAST_PREDICTION
            if fishery.likelihood == "concentrated":  # its variance is that of the real data
                return per * rng.normal(mean, np.sqrt(np.mean((columns["catch"] / per - mean)[counted] ** 2)))
            shape = (
                float(values[f"{name}/{fishery.name}"].data)
                for name in NOISE_PARAMETERS
                if f"{name}/{fishery.name}" in values
            )
            return per * draw_catch(rng, fishery.likelihood, mean, *shape)

        return Comparison(
            columns["catch"],
            predicted,
            counted,
            misfit if "catch_misfit" in formulas else None,
            draw,
            columns["start"] + 0.5,
            {name: columns[name] for name in ("lat", "lon", "effort")},
            is_least_at_truth=fishery.likelihood in ("normal", "log_normal", "log_catch", "poisson"),
        )

    def _samples(self, tape: Tape, values: Mapping[str, Value], lengths: Compositions, counts: Value) -> Comparison:
        def misfit(observed: Array, chosen: Mask) -> Value:
            own = tape.take(counts, chosen)
            data = {"observed": observed[chosen], "predicted_count": own, "predicted_total": tape.sum(own, axis=1)}
            return tape.sum(apply(self._formulas["length_misfit"], tape, values, own.data.shape, **data))

        predicted, deviation = shares(tape, counts), np.sqrt(LENGTH_VARIANCE / self._records.fishery.length_weight)
        return Comparison(
            lengths.proportions,
            predicted,
            np.ones(len(lengths.proportions), bool),
            misfit,
            lambda rng: rng.normal(predicted.data, deviation),
            lengths.table["start"].to_numpy() + 1.5,
        )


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
        parts = [[group] for group in groups] if inputs.sees_by_fishery else [groups] * bool(groups)
        self._samplers = [Sampler(part, inputs.domain.timeline.count, inputs.cohorts) for part in parts]
        self._priors = inputs.setup.priors
        self.used_names = set(self._priors).union(*(fishery.used_names for fishery in self._fisheries))

    def observe(self, tape: Tape, step: int, results: Mapping[str, list[Value]]) -> list[Value]:
        return [sampler.observe(tape, step, results["mean_density"][i]) for i, sampler in enumerate(self._samplers)]

    def predict(self, tape: Tape, values: Mapping[str, Value], observed: list[list[Value]]) -> list[Prediction]:
        exposed = [
            own
            for i, sampler in enumerate(self._samplers)
            for own in sampler.regroup(tape, [seen[i] for seen in observed])
        ]
        return [fishery.predict(tape, values, own) for fishery, own in zip(self._fisheries, exposed, strict=True)]

    def compare(
        self, tape: Tape, values: Mapping[str, Value], predictions: Sequence[Prediction]
    ) -> dict[str, Comparison]:
        found: dict[str, Comparison] = {}
        for fishery, prediction in zip(self._fisheries, predictions, strict=True):
            found |= fishery.compare(tape, values, prediction)
        return found | priors(tape, values, self._priors)

"""Compare a run with catch, length and stock data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seapodym_xr.formulations.seapodym4.formulation import Inputs, gear_symbols
from seapodym_xr.formulations.seapodym4.lengths import Compositions
from seapodym_xr.formulations.seapodym4.observations import Observations
from seapodym_xr.formulations.seapodym4.records import Records
from seapodym_xr.formulations.seapodym4.setup import Likelihood
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.formula import Formula
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.observations.comparison import NOISE_PARAMETERS, Comparison, Mask, Prediction, shares
from seapodym_xr.observations.data_laws import apply, data_laws, formula_of
from seapodym_xr.observations.noise import draw_catch


class FisheryCost:
    """One fishery's predictions and terms."""

    def __init__(
        self, records: Records, data: Observations, laws: Mapping[str, Law], symbols: Mapping[str, Any]
    ) -> None:
        self.records, fishery = records, records.fishery
        self._lengths, self._sample_sums = data.compositions.get(fishery.name), data.sample_sums[fishery.name]
        self._past_skip, self._first_month = records.step >= data.setup.skipped_steps, data.setup.months.edges[0]
        self.counted = self._past_skip & fishery.in_cost
        traced = data_laws(laws, {**symbols, **gear_symbols(fishery), "likelihood": fishery.likelihood})
        caught, landed = Symbolic.input("exposed_fish", Varies.FIELD), Symbolic.input("caught", Varies.FIELD)
        quantities = {
            "caught": traced["catch_at_age"] if fishery.has_effort else traced["vulnerability"] * caught,
            "landed": landed * traced["catch_per_fish"],
            "catch_misfit": traced["catch_misfit"] if fishery.in_cost else 0,
            "length_misfit": traced["length_misfit"] if self._lengths else 0,
        }
        self.used_laws = traced.evaluated
        self.formulas = {name: formula_of(quantity) for name, quantity in quantities.items()}

    def evaluate(
        self, tape: Tape, values: Mapping[str, Value], exposed: Value, removed: Value | None
    ) -> tuple[Prediction, dict[str, Comparison]]:
        """The predicted catch of each row, and the comparisons."""
        records, name, shape = self.records, self.records.fishery.name, exposed.data.shape
        effort = {} if records.effort_per_cell is None else {"effort_per_cell": records.effort_per_cell[:, None]}
        months = records.step[:, None]
        caught = apply(
            self.formulas["caught"], tape, values, shape, exposed_fish=exposed, elapsed_steps=months, **effort
        )
        if removed is None:
            landed = tape.sum(apply(self.formulas["landed"], tape, values, shape, caught=caught), axis=1)
            predicted = tape.take(landed, (slice(None), 0))
        else:
            predicted = removed
        found = {f"catch/{name}": self._catches(tape, values, tape.take(predicted, self._past_skip))}
        if self._lengths:
            counts = tape.multiply(self._sample_sums, caught)
            found[f"length/{name}"] = self._samples(tape, values, self._lengths, counts)
        return Prediction(predicted, caught), found

    def _catches(self, tape: Tape, values: Mapping[str, Value], predicted: Value) -> Comparison:
        records, rows, fishery = self.records, self._past_skip, self.records.fishery

        def misfit(observed: Array, chosen: Mask) -> Value:
            own, data = (
                tape.take(predicted, chosen),
                {"observed": observed[chosen], "merged_records": records.merged[rows][chosen]},
            )
            return tape.sum(apply(self.formulas["catch_misfit"], tape, values, own.data.shape, predicted=own, **data))

        def draw(rng: np.random.Generator) -> Array:
            mean = np.maximum(predicted.data, 0)
            if fishery.likelihood == Likelihood.CONCENTRATED:
                return rng.normal(mean, 3)
            if fishery.likelihood == Likelihood.POISSON:
                return rng.poisson(2 * mean) / 2
            shape = (float(values[f"{name}/{fishery.name}"].data) for name in NOISE_PARAMETERS)
            return draw_catch(rng, fishery.likelihood.name.lower(), mean, *shape)

        return Comparison(
            records.catch[rows],
            predicted,
            self.counted[rows],
            misfit if fishery.in_cost else None,
            draw,
            self._first_month + records.step[rows] + 0.5,
            {name: column[rows] for name, column in records.places.items()},
            is_least_at_truth=fishery.likelihood <= Likelihood.POISSON,
        )

    def _samples(self, tape: Tape, values: Mapping[str, Value], lengths: Compositions, counts: Value) -> Comparison:
        predicted = shares(tape, counts)

        def filled(proportions: Array) -> Array:
            return np.maximum((proportions > 0).sum(axis=1, keepdims=True), 1)

        def misfit(observed: Array, chosen: Mask) -> Value:
            own = tape.take(counts, chosen)
            data = {
                "observed": observed[chosen],
                "predicted_count": own,
                "predicted_total": tape.sum(own, axis=1),
                "sample_size": lengths.size[chosen],
                "filled_cohorts": filled(observed[chosen]),
            }
            return tape.sum(apply(self.formulas["length_misfit"], tape, values, own.data.shape, **data))

        def draw(rng: np.random.Generator) -> Array:
            mean = predicted.data
            deviation = 3 / lengths.size * np.sqrt(mean * (1 - mean) + 1 / filled(mean)) * (mean > 0)
            return rng.normal(mean, deviation).clip(0, 1)  # the variance is defined for proportions only

        months = self._first_month + lengths.step - 0.5
        return Comparison(lengths.proportions, predicted, np.ones(len(months), bool), misfit, draw, months)


class Cost:
    """Picks out of each step what the data see of it, and turns a whole run of that into the terms of the cost."""

    def __init__(self, inputs: Inputs, data: Observations, laws: Mapping[str, Law], parameters: Sequence[str]) -> None:
        self._data, self._setup = data, data.setup
        symbols = inputs.run_symbols(parameters)
        self.fisheries = [FisheryCost(records, data, laws, symbols) for records in data.records]
        self._removing = [i for i, records in enumerate(data.records) if not records.fishery.has_effort]
        traced = data_laws(laws, symbols)
        self._stock = formula_of(traced["stock_misfit"] if self._setup.fishing.stock else 0)
        self.used_laws = traced.evaluated.union(*(fishery.used_laws for fishery in self.fisheries))
        self.step_outputs = ["removed_catch"] * bool(self._removing) + ["total_biomass"] * bool(
            self._setup.fishing.stock
        )

    @property
    def has_data(self) -> bool:
        stock = self._setup.fishing.stock is not None and self._setup.skipped_steps < self._setup.months.count
        return stock or any(fishery.counted.any() for fishery in self.fisheries)

    @property
    def formulas(self) -> list[Formula]:
        return [self._stock, *(formula for fishery in self.fisheries for formula in fishery.formulas.values())]

    def observe(self, tape: Tape, step: int, start: Value, results: Mapping[str, list[Value]]) -> list[Value]:
        """In order: the sampled stock, each catch removed, and the step's share of the mean biomass."""
        seen = [self._data.sampler.observe(tape, step, start)] if self.fisheries else []
        for index in self._removing:
            records = self._data.records[index]
            rows = slice(*np.searchsorted(records.step, [step, step + 1]))
            seen.append(tape.take(results["removed_catch"][index], records.centre[rows]))
        if self._setup.fishing.stock:
            seen.append(tape.multiply(self._data.stock_weights, results["total_biomass"][0]))
        return seen

    def evaluate(
        self, tape: Tape, values: Mapping[str, Value], observed: list[list[Value]]
    ) -> tuple[list[Prediction], dict[str, Comparison]]:
        """Each fishery's predicted catches, and all the comparisons."""
        series = iter(zip(*observed, strict=True))
        exposed = self._data.sampler.regroup(tape, next(series)) if self.fisheries else []
        removed = {index: tape.concatenate(next(series)) for index in self._removing}
        predictions = []
        found: dict[str, Comparison] = {}
        for index, fishery in enumerate(self.fisheries):
            predicted, own = fishery.evaluate(tape, values, exposed[index], removed.get(index))
            predictions.append(predicted)
            found |= own
        if (stock := self._setup.fishing.stock) and (counted := next(series)[self._setup.skipped_steps :]):
            mean = tape.concatenate([tape.sum(tape.concatenate(counted))])
            found["stock"] = least_squares(self._stock, tape, values, np.array([stock.biomass]), mean)
        return predictions, found


def least_squares(
    formula: Formula,
    tape: Tape,
    values: Mapping[str, Value],
    observed: Array,
    predicted: Value,
    months: Array | None = None,
) -> Comparison:
    """For a misfit that is a plain squared difference, which stands for a variance of 1/2."""

    def misfit(observed: Array, chosen: Mask) -> Value:
        data = {"observed": observed[chosen], "predicted": tape.take(predicted, chosen)}
        return tape.sum(apply(formula, tape, values, (int(chosen.sum()),), **data))

    counted = np.ones(len(observed), bool)
    return Comparison(observed, predicted, counted, misfit, lambda rng: rng.normal(predicted.data, 0.5**0.5), months)

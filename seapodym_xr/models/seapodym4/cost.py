"""Compare a run with catch, length and stock data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seapodym_xr.models.seapodym4.formulation import Inputs, gear_symbols
from seapodym_xr.models.seapodym4.observations import Observations
from seapodym_xr.models.seapodym4.records import Records
from seapodym_xr.models.stepping import apply, data_laws, formula_of
from seapodym_xr.numerics.expression import Varies
from seapodym_xr.numerics.formula import Formula
from seapodym_xr.numerics.laws import Law
from seapodym_xr.numerics.symbolic import Symbolic
from seapodym_xr.numerics.tape import Tape, Value


class FisheryCost:
    """One fishery's predictions and terms."""

    def __init__(
        self, records: Records, data: Observations, laws: Mapping[str, Law], symbols: Mapping[str, Any]
    ) -> None:
        self.records, fishery = records, records.fishery
        self._lengths, self._sample_sums = data.compositions.get(fishery.name), data.sample_sums[fishery.name]
        self.counted = (records.step >= data.setup.skipped_steps) & fishery.in_cost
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
    ) -> tuple[Value, dict[str, Value]]:
        """The predicted catch of each row, and the terms of the cost."""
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
        if not records.fishery.in_cost:
            return predicted, {}
        counted = self.counted
        data = {"observed": records.catch[counted], "merged_records": records.merged[counted]}
        compared = tape.take(predicted, counted)
        misfit = apply(self.formulas["catch_misfit"], tape, values, compared.data.shape, predicted=compared, **data)
        terms = {f"catch/{name}": tape.sum(misfit)}
        if lengths := self._lengths:
            count = tape.multiply(self._sample_sums, caught)
            samples = {
                "observed": lengths.proportions,
                "predicted_count": count,
                "predicted_total": tape.sum(count, axis=1),
                "sample_size": lengths.size,
                "filled_cohorts": (lengths.proportions > 0).sum(axis=1, keepdims=True),
            }
            misfit = apply(self.formulas["length_misfit"], tape, values, count.data.shape, **samples)
            terms[f"length/{name}"] = tape.sum(misfit)
        return predicted, terms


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
    ) -> tuple[list[Value], dict[str, Value]]:
        """Each fishery's predicted catches, and all the terms."""
        series = iter(zip(*observed, strict=True))
        exposed = self._data.sampler.regroup(tape, next(series)) if self.fisheries else []
        removed = {index: tape.concatenate(next(series)) for index in self._removing}
        predictions = []
        terms: dict[str, Value] = {}
        for index, fishery in enumerate(self.fisheries):
            predicted, own = fishery.evaluate(tape, values, exposed[index], removed.get(index))
            predictions.append(predicted)
            terms |= own
        if (stock := self._setup.fishing.stock) and (counted := next(series)[self._setup.skipped_steps :]):
            mean = tape.sum(tape.concatenate(counted))
            terms["stock"] = apply(self._stock, tape, values, (), predicted=mean, observed=stock.biomass)
        return predictions, terms

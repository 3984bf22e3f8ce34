"""One fishery's predicted catches and length compositions, beside its data."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.observations.base import Values
from seapodym_xr.observations.comparison import CATCH_NOISE, Comparison, Mask, Terms, shares, with_residuals
from seapodym_xr.observations.data_laws import DataLaw, data_laws
from seapodym_xr.observations.fisheries.lengths import cohort_edges
from seapodym_xr.observations.fisheries.pooling import misfit_by_step
from seapodym_xr.observations.fisheries.scatter import draw_shares, filled_cohorts, share_residuals
from seapodym_xr.observations.fishery import Compositions, Fishery, Records
from seapodym_xr.observations.likelihoods import LEAST_COUNT, STRAY_SHARE, effective_size, expected_share
from seapodym_xr.observations.overlap import indicator
from seapodym_xr.observations.residuals import Residuals
from seapodym_xr.observations.site import Site


def _fields(*names: str) -> list[Symbolic]:
    return [Symbolic.input(name, Varies.FIELD) for name in names]


_COUNT, _SHARE, _OLD_SHARE, _FISH = _fields("count", "share", "old_share", "fish")
_RECOUNTED = DataLaw(_COUNT + (_SHARE - _OLD_SHARE) * _FISH)
_EXPECTED_SHARE = DataLaw(expected_share(*_fields("count", "total", "even_share")))


def _length_symbols(fishery: Fishery) -> dict[str, Any]:
    """The fishery's choice of length likelihood, and that one's parameter if it has one."""
    symbols: dict[str, Any] = {"length_likelihood": fishery.length_likelihood}
    if fishery.length_parameter and fishery.length_noise:
        symbols[fishery.length_parameter] = Symbolic.input(fishery.length_noise, Varies.NEVER)
    return symbols


class Prediction(NamedTuple):
    """What a fishery is predicted to take."""

    catch: Value  # by record, in the fishery's units
    at_age: Value  # (record, cohort), in fish


class FisheryComparer:
    """``step`` and ``exposure`` say where it samples the fish, by row.

    A fishery without effort needs that only for its length samples, unless ``every_record`` is asked for.
    """

    def __init__(self, site: Site, records: Records, lengths: Compositions | None, every_record: bool) -> None:
        self.records = records
        self.lengths = lengths
        self._scatter = site.scatter
        self._laws = site.laws
        self._sums = records.sums
        self._sample_sums = lengths.sums if lengths else None
        self.step = records.step
        self.exposure = records.exposure
        fishery = records.fishery
        if not (fishery.has_effort or every_record):
            self._sample_by_step_only()
        laws = data_laws(site.laws, {**site.symbols(fishery), **_length_symbols(fishery)}, records.cost_inputs)
        at_age = "catch_at_age" if fishery.has_effort else "removed_at_age"
        self._at_age = site.traced(laws, lambda laws: laws[at_age])
        self._landed = site.traced(laws, lambda laws: laws["caught"] * laws["catch_per_fish"])
        self._catch_misfit = self._concentrated_misfit = self._step_misfit = None
        if records.has_term:
            self._catch_misfit = site.traced(laws, lambda laws: laws["catch_misfit"])
        if records.has_term and fishery.likelihood == "concentrated" and "concentrated_misfit" in site.laws:
            self._concentrated_misfit = site.traced(laws, lambda laws: laws["concentrated_misfit"])
        if records.has_term and fishery.likelihood == "concentrated_by_step":
            self._step_misfit = site.traced(laws, lambda laws: laws["step_misfit"])
        if lengths:
            self._length_misfit = site.traced(laws, lambda laws: laws["length_misfit"])
            caught, _ = cohort_edges(site.cohorts, fishery.species)
            self._even_share = caught[None, :] / caught.sum()
            self._sample_places = {"length": site.cohorts.length[None, :]}
            if lengths.centres:
                self._sample_places |= {"lat": lengths.centres[0], "lon": site.grid.unwrap(lengths.centres[1])}
        if lengths and fishery.length_likelihood == "dirichlet_multinomial":
            independent_fish = effective_size(laws["sample_size"], laws["length_concentration"])
            self._weighted_size = DataLaw(fishery.length_weight * independent_fish)
        table = records.table
        self._reported = {
            name: table[name].to_numpy(float)[records.reported]
            for name in ("start", "lat", "lon", "effort", "catch", "merged")
        }
        if not fishery.has_effort:
            self._reported["effort"] = np.full(records.reported.sum(), np.nan)

    def _sample_by_step_only(self) -> None:
        """Join all the rows that one length sample has in one step."""
        records = self.records
        links: Any = sparse.coo_array((0, len(records.step)))
        if self.lengths:
            links = (self.lengths.sums if records.sums is None else self.lengths.sums @ records.sums).tocoo()
        (sample, self.step), group = np.unique([links.row, records.step[links.col]], axis=1, return_inverse=True)
        members = sparse.csr_array((links.data, (group.ravel(), links.col)), (len(sample), len(records.step)))
        self.exposure = (members @ records.exposure).tocsr().sorted_indices()
        self._sums = None
        self._sample_sums = indicator(sample, links.shape[0]).T.tocsr()

    def compare(
        self, tape: Tape, values: Mapping[str, Value], exposed: Value, removed: Value | None
    ) -> dict[str, Comparison]:
        """``exposed`` is (row, cohort). ``removed`` is each row's catch, if the fishery has no effort."""
        records = self.records
        law_inputs = records.law_inputs if removed is None else {}
        at_age = self._at_age(tape, values, exposed.data.shape, exposed_fish=exposed, **law_inputs)
        if self._sums is not None:
            at_age = tape.multiply(self._sums, at_age)
        if removed is None:
            landed = tape.sum(self._landed(tape, values, caught=at_age), axis=1)
            catch = tape.take(landed, (slice(None), 0))
        else:
            catch = removed if records.sums is None else tape.multiply(records.sums, removed)
        name = records.fishery.name
        found = {f"catch/{name}": self._catches(tape, values, Prediction(catch, at_age))}
        if self.lengths:
            counts = tape.multiply(self._sample_sums, at_age)
            found[f"length/{name}"] = self._samples(tape, values, self.lengths, counts)
        return found

    def _catches(self, tape: Tape, values: Mapping[str, Value], prediction: Prediction) -> Comparison:
        records = self.records
        columns = self._reported
        predicted = tape.take(prediction.catch, records.reported)

        def each(tape: Tape, changed: Values, predicted: Value, observed: Array, chosen: Any = ...) -> Value:
            assert self._catch_misfit
            return self._catch_misfit(
                tape,
                {**values, **changed},
                predicted=predicted,
                observed=observed,
                effort=columns["effort"][chosen],
                merged_records=columns["merged"][chosen],
                **records.cost_inputs_of(chosen),
            )

        def pooled(tape: Tape, errors: Value, chosen: Mask) -> Value:
            if self._step_misfit:
                return misfit_by_step(self._step_misfit, tape, values, records, errors, chosen)
            assert self._concentrated_misfit
            return self._concentrated_misfit(tape, values, squared_error=tape.sum(errors), record_count=chosen.sum())

        def misfit(observed: Array, chosen: Mask) -> Value:
            parts = each(tape, {}, tape.take(predicted, chosen), observed[chosen], chosen)
            return pooled(tape, parts, chosen) if is_pooled else tape.sum(parts)

        is_pooled = bool(self._concentrated_misfit or self._step_misfit)
        names = [f"{name}/{records.fishery.name}" for name in CATCH_NOISE]
        shape = [float(values[name].data) for name in names if name in values]

        def draw(rng: np.random.Generator) -> Array:
            drawn: Array = self._scatter.catches(rng, records, predicted.data, shape)
            return drawn

        terms = None
        if self._catch_misfit:
            terms = Terms(each, self._catch_misfit.input_names, pooled if is_pooled else None)
        comparison = Comparison(
            observed=columns["catch"],
            predicted=predicted,
            counted=records.compared[records.reported],
            misfit=misfit if records.has_term else None,
            draw=draw,
            months=columns["start"] + 0.5,
            places={name: columns[name] for name in ("lat", "lon", "effort")},
            is_least_at_truth=self._scatter.is_least_at_truth(records.fishery),
            details=prediction,
            terms=terms,
        )
        residuals = None
        if self._scatter.knows("catches", "catch_residuals"):
            residuals = self._scatter.catch_residuals(records, predicted.data, shape)
        misfit_laws = ["catch_misfit", "concentrated_misfit"] if self._concentrated_misfit else ["catch_misfit"]
        return with_residuals(comparison, residuals, self._laws, *misfit_laws)

    def _length_residuals(self, values: Values, lengths: Compositions, predicted: Array) -> Residuals | None:
        fishery = self.records.fishery
        if fishery.length_noise:
            return share_residuals(fishery, lengths, predicted, float(values[fishery.length_noise].data))
        if self._scatter.knows("lengths", "length_residuals"):
            return self._scatter.length_residuals(fishery, lengths, predicted)
        return None

    def _samples(self, tape: Tape, values: Mapping[str, Value], lengths: Compositions, counts: Value) -> Comparison:
        fishery = self.records.fishery
        fish_per_share = counts.data.sum(axis=1, keepdims=True)
        if fishery.length_likelihood == "dirichlet_multinomial":
            fish_per_share = (fish_per_share + LEAST_COUNT) / (1 - STRAY_SHARE)
            total = tape.sum(counts, axis=1)
            predicted = _EXPECTED_SHARE(tape, {}, count=counts, total=total, even_share=self._even_share)
            deviance_weight = self._weighted_size(tape, values, sample_size=lengths.size)
        else:
            predicted = shares(tape, counts)
            deviance_weight = None

        def by_cohort(tape: Tape, changed: Values, counts: Value, total: Any, observed: Array, chosen: Any) -> Value:
            return self._length_misfit(
                tape,
                {**values, **changed},
                observed=observed,
                predicted_count=counts,
                predicted_total=total,
                sample_size=lengths.size[chosen],
                filled_cohorts=filled_cohorts(observed),
                even_share=self._even_share,
            )

        def misfit(observed: Array, chosen: Mask) -> Value:
            chosen_counts = tape.take(counts, chosen)
            total = tape.sum(chosen_counts, axis=1)
            return tape.sum(by_cohort(tape, {}, chosen_counts, total, observed[chosen], chosen))

        def each(tape: Tape, changed: Values, shares: Value, observed: Array) -> Value:
            """The totals stay as they are, since shares say nothing of them."""
            moved = _RECOUNTED(tape, {}, count=counts.data, share=shares, old_share=predicted.data, fish=fish_per_share)
            return by_cohort(tape, changed, moved, counts.data.sum(axis=1, keepdims=True), observed, ...)

        def draw(rng: np.random.Generator) -> Array:
            if fishery.length_noise is None:
                return self._scatter.lengths(rng, fishery, lengths, predicted.data)
            noise = float(values[fishery.length_noise].data)
            return draw_shares(rng, fishery, lengths, predicted.data, noise) * (self._even_share > 0)

        comparison = Comparison(
            observed=lengths.proportions,
            predicted=predicted,
            counted=np.ones(len(lengths.start), bool),
            misfit=misfit,
            draw=draw,
            months=lengths.start + lengths.months / 2,
            places=self._sample_places,
            is_least_at_truth=deviance_weight is None,
            deviance_weight=deviance_weight,
            terms=Terms(each, self._length_misfit.input_names),
        )
        residuals = self._length_residuals(values, lengths, predicted.data)
        return with_residuals(comparison, residuals, self._laws, "length_misfit")

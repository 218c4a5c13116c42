"""Running totals over a run's rows. A live run and `show` both get their figures from here."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from swarmtwin.foundations.arrays import IntArray, Records, layout
from swarmtwin.foundations.compiled import kernel
from swarmtwin.scenario.schema import Settings
from swarmtwin.scoring.alerts import Alerts
from swarmtwin.scoring.causes import CAUSES, IDENTIFIED, OUT_OF_RANGE
from swarmtwin.scoring.connectivity import ConnectivityTally
from swarmtwin.scoring.estimate_errors import EstimateTally
from swarmtwin.scoring.flight_tally import FlightTally
from swarmtwin.scoring.mission import MissionTally
from swarmtwin.scoring.results import Link, Result, share_of
from swarmtwin.scoring.spans import Spans

Batch = Mapping[str, Records]  # new rows, by the name of their table in the log

_TOTAL = layout(
    observer="i4",
    target="i4",
    visible="i8",
    successes="i8",
    markers="i8",
    identified_markers="i8",
    by_cause=("i8", len(CAUSES)),
    errors="i8",
    first_error="i8",
    last_error="i8",
    error_end="i8",
)
_COLLISIONS_LISTED = 10
_NOTABLE_CHANGE_MPS = 0.1
_TIME_STEP_S = 1e-4  # identification times are counted in bins, so that memory does not grow with the run


class Tally:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.uavs = settings.swarm.count
        self.frames = np.zeros(self.uavs, np.int64)
        self._warm_up_s = settings.scoring.warm_up_s
        self._warm_up_frames = np.zeros(self.uavs, np.int64)
        self.links = np.zeros(0, _TOTAL)  # by observer, then target
        self._keys = np.zeros(0, np.int64)
        self._counts: Counter[str] = Counter()
        self._times: Counter[int] = Counter()
        self._collisions: list[dict[str, float]] = []

        self.estimation = EstimateTally() if settings.estimator else None

        self.flight = FlightTally(settings)
        self._connectivity = ConnectivityTally(settings)
        self._alerts = Alerts(settings)
        self.mission = MissionTally(settings) if settings.mission else None

    def add(self, batch: Batch) -> None:
        """A table's rows must come in order, and a link's spans no earlier than its observer's frames."""
        if (frames := batch.get("frames")) is not None:
            self._warm_up_frames += np.bincount(frames["uav"][frames["time_s"] < self._warm_up_s], minlength=self.uavs)
            self._connectivity.add_frames(frames)
        if "links" in batch:
            self._connectivity.add_spans(batch["links"])
        self._alerts.add(batch)
        if self.mission:
            self.mission.add(batch)
        if self._warm_up_s:
            batch = {name: self._after_warm_up(name, rows) for name, rows in batch.items()}
        self.flight.add(batch.get("flight", ()))
        if "poses" in batch:
            self.flight.add_poses(batch["poses"])
        if (commands := batch.get("commands")) is not None:
            self._counts["filtered_commands"] += int((commands["safety_mps"] >= 0).sum())
            self._counts["changed_commands"] += int((commands["safety_mps"] > _NOTABLE_CHANGE_MPS).sum())
        if self.estimation:
            self.estimation.add(batch)
        if frames is not None:
            self.frames += np.bincount(frames["uav"], minlength=self.uavs)
            self._counts["camera_frames"] += int(frames["cameras"].sum())
        if (spans := batch.get("links")) is not None:
            rows = self._rows_of(spans)
            _add_spans(self.links, rows, spans)
        if (tracks := batch.get("tracks")) is not None:
            self._counts.update(
                {name: int(tracks[name].sum()) for name in ("outputs", "wrong_outputs", "unknown_outputs")}
            )
            times = (tracks["identified_s"] - tracks["birth_s"])[tracks["birth_s"] >= self._warm_up_s]
            self._times.update(np.rint(times[np.isfinite(times)] / _TIME_STEP_S).astype(int).tolist())
        if (collisions := batch.get("collisions")) is not None:
            self._counts["collisions"] += len(collisions)
            for row in collisions[: _COLLISIONS_LISTED - len(self._collisions)]:
                self._collisions.append({name: row[name].tolist() for name in row.dtype.names})

    def _after_warm_up(self, name: str, rows: Records) -> Records:
        if name == "links":
            return rows[rows["first_frame"] >= self._warm_up_frames[rows["observer"]]]
        if name in ("frames", "tracks"):  # a track's outputs are only counted after the warm-up
            return rows
        return rows[rows["visible_s" if name == "first_estimates" else "time_s"] >= self._warm_up_s]

    def _rows_of(self, spans: Spans) -> IntArray:
        keys = spans["observer"].astype(np.int64) * self.uavs + spans["target"]
        rows = np.searchsorted(self._keys, keys)
        new = np.unique(keys[np.append(self._keys, -1)[rows] != keys])
        if not len(new):
            return rows
        fresh = np.zeros(len(new), _TOTAL)
        fresh["observer"], fresh["target"] = np.divmod(new, self.uavs)
        places = np.searchsorted(self._keys, new)
        self._keys, self.links = np.insert(self._keys, places, new), np.insert(self.links, places, fresh)
        return np.searchsorted(self._keys, keys)

    @property
    def collisions(self) -> int:
        return self._counts["collisions"]

    @property
    def success(self) -> float | None:
        return share_of(self.links["successes"].sum(), self.links["visible"].sum())

    @property
    def marker_success(self) -> float | None:
        return share_of(self.links["identified_markers"].sum(), self.links["markers"].sum())

    def link(self, row: int) -> Link:
        total = self.links[row]
        frames, by_cause = (
            int(self.frames[total["observer"]] - self._warm_up_frames[total["observer"]]),
            total["by_cause"].tolist(),
        )
        by_cause[OUT_OF_RANGE] = frames - sum(by_cause)
        return Link(
            observer=int(total["observer"]),
            target=int(total["target"]),
            frames=frames,
            visible=int(total["visible"]),
            identified=by_cause[IDENTIFIED],
            success=share_of(total["successes"], total["visible"]),
            availability=by_cause[IDENTIFIED] / frames,
            error_gap_frames=share_of(total["last_error"] - total["first_error"], max(total["errors"] - 1, 0)),
            causes={name: count for name, count in zip(CAUSES[1:], by_cause[1:], strict=True) if count},
            marker_success=share_of(total["identified_markers"], total["markers"]),
        )

    def result(self, duration_s: float, complete: bool, wall_s: float, log: str | None) -> Result:
        links = [self.link(row) for row in range(len(self.links))]
        flight, unknown = self.flight.result(), self._counts["unknown_outputs"]
        safety_active = share_of(self._counts["changed_commands"], self._counts["filtered_commands"])
        survivors = self.flight.survivors(self._connectivity.share(duration_s, self._settings.power_losses_s))
        result = Result(
            name=self._settings.name,
            seed=self._settings.seed,
            uavs=self.uavs,
            duration_s=duration_s,
            complete=complete,
            log=log,
            camera_frames=self._counts["camera_frames"],
            wall_s=wall_s,
            success=self.success,
            availability=share_of(sum(link.identified for link in links), sum(link.frames for link in links)),
            wrong_id=share_of(self._counts["wrong_outputs"], self._counts["outputs"]) or 0.0,
            identification_time_s=self._time_quantile(0.5),
            identification_time_p95_s=self._time_quantile(0.95),
            collisions=self._counts["collisions"],
            first_collisions=list(self._collisions),
            causes={name: count for name in CAUSES if (count := sum(link.causes.get(name, 0) for link in links))},
            links=links,
            marker_success=self.marker_success,
            unknown_id=None if unknown < 0 else share_of(unknown, self._counts["outputs"]) or 0.0,
            flight=flight and replace(flight, safety_active=safety_active, survivors=survivors),
            mission=self.mission.result() if self.mission else None,
            connected=self._connectivity.share(duration_s),
            estimation=self.estimation.result() if self.estimation else None,
        )
        return replace(result, warnings=list(self._alerts.about(result)))

    def _time_quantile(self, share: float) -> float | None:
        if not self._times:
            return None
        steps, counts = np.array(sorted(self._times.items())).T
        return round(float(steps[np.searchsorted(counts.cumsum(), share * counts.sum())]) * _TIME_STEP_S, 6)


@kernel
def _add_spans(links: Records, rows: IntArray, spans: Spans) -> None:
    for index in range(len(spans)):
        link, span = links[rows[index]], spans[index]
        if span.visible:
            link.visible += span.frames
            link.markers += span.markers
            link.identified_markers += span.identified_markers
            if span.cause == IDENTIFIED:
                link.successes += span.frames
            elif link.by_cause[IDENTIFIED]:
                if span.first_frame != link.error_end:
                    link.errors += 1
                    link.last_error = span.first_frame
                    link.first_error = link.first_error or span.first_frame
                link.error_end = span.first_frame + span.frames
        link.by_cause[span.cause] += span.frames

"""Finite faults and fibres: their errors on fresh random cases, and their times beside one point source."""

import argparse
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from measure import JOBS, Bench, command_line, run_benchmark, table

from fga_mpi.io.maps import shaking
from fga_mpi.launches.contract import run_alone
from fga_mpi.process.threads import one_blas_thread

sys.path.append(str(JOBS.parent / "tests"))  # the references are those of the tests

from okada import surface_offset
from sensor_runs import by_central_differences, by_differences, configured, fibre_by_ends, launches, run, solve, worst

Document = dict[str, Any]
CRUST = [
    {"top": top, "vp": vp, "vs": vs, "rho": rho}
    for top, vp, vs, rho in [
        (0, 3200, 1700, 2300),
        (1e3, 5200, 3000, 2630),
        (8e3, 6200, 3550, 2750),
        (25e3, 7900, 4400, 3300),
    ]
]


def _offset_error(random: np.random.Generator) -> float:
    strike, dip, rake, length, width, ratio = random.uniform(
        (0, 15, -180, 3e3, 2e3, 1.6), (360, 90, 180, 15e3, 8e3, 2.1)
    )
    top, places = [0, 0, float(random.choice([0, 500, 3000]))], random.uniform(-15e3, 15e3, (20, 2))
    fault = {"top_centre": top, "strike": strike, "dip": dip, "rake": rake, "length": length, "width": width}
    fault |= {"slip": 1, "rupture_speed": 2700, "rise_time": 1.5, "max_frequency": 0.4}
    document = {
        "model": {"layers": [{"vp": 3300 * ratio, "vs": 3300, "rho": 2700}]},
        "sources": [{"fault": fault}],
        "receivers": [{"position": [*place, 0]} for place in places.tolist()],
        "seismograms": {"time": {"start": 0, "stop": 150, "count": 501}},
    }
    config, slip = configured(document), (np.cos(np.radians(rake)), np.sin(np.radians(rake)), 0)
    exact = surface_offset(places, top, strike, dip, length, width, slip, 1 / (ratio**2 - 1))
    return float(worst(shaking(run(config), config.seismograms.time, 0).offset[..., None], exact[..., None]))


def _gradient_errors(random: np.random.Generator, three_d: bool) -> list[float]:
    """Of strain, rotation, pressure and a fibre. In 3-D the differences are those of the fan's own displacement."""
    speeds, tops = np.sort(random.uniform(1000, 2400, 3)).tolist(), [0, *np.sort(random.uniform(50, 700, 2)).tolist()]
    layers = [{"top": top, "vp": 1.8 * vs, "vs": vs, "rho": 2200} for top, vs in zip(tops, speeds, strict=True)]
    lens = {"center": random.uniform((-200, -200, 400), (200, 200, 800)).tolist(), "sigma": 350, "amplitude": -0.07}
    points = random.uniform((-500, -500, 20), (500, 500, 650), (9, 3))
    points[:2, 2] = 0
    moment = dict(zip(("xx", "yy", "zz", "xy", "xz", "yz"), random.normal(0, 1e12, 6).tolist(), strict=True))
    document: Document = {
        "model": {"layers": layers[:1], "anomalies": [lens]} if three_d else {"layers": layers},
        "sources": [{"position": [0, 0, 1200], "moment": moment, "wavelet": {"kind": "ricker", "frequency": 15}}],
        "receivers": [{"position": point} for point in points[:6].tolist()],
        "seismograms": {"time": {"start": 0, "stop": 1.7, "count": 426}},
        "solver": {"launch": "fan" if three_d else "planewave"},
    }
    path = points[6] + 0.3 * (points[6:] - points[6]) if three_d else points[6:]
    fibre = document | {"receivers": [{"fibre": {"path": path.tolist(), "spacing": 10, "gauge_length": 20}}]}
    fine = {} if three_d else {"solver": {"tolerance": 1e-4}}
    differences = (by_central_differences if three_d else by_differences)(document | fine, 0.3)
    errors = [worst(solve(document, name), exact) for name, exact in differences.items()]
    return [*errors, worst(solve(fibre, "das"), fibre_by_ends(fibre | fine))]


def _write_rupture(path: Path) -> Path:
    """27 × 27 points on an upright fault of 5.6 km, with random slip."""
    random, lines = np.random.default_rng(0), ["2.0", "POINTS 729"]
    for down, along in np.ndindex(27, 27):
        rates = random.uniform(100, 900) * np.append(0, np.exp(-np.arange(11) / 3))
        onset, longitude = np.hypot(along - 4, down - 23) * 0.207 / 2.4, -122.25 + along * 0.002357
        lines += [f"{longitude:.6f} 37.84 {1.1 + 0.207 * down:.4f} 90 90 4.3e8 {onset:.4f} 0.025 3e5 2.63"]
        lines += [
            f"{random.normal(10, 15):.0f} {0.025 * rates.sum():.4f} 12 0 0 0 0",
            " ".join(f"{r:.5e}" for r in rates),
        ]
    path.write_text("\n".join(lines))
    return path


def _seconds(document: Document) -> float:
    """Of reading the input, planning and solving: the less of two runs."""
    seconds = []
    for _ in range(2):
        start = time.process_time()
        solve(document)
        seconds.append(time.process_time() - start)
    return min(seconds)


def _time_rows(bench: Bench) -> Iterator[tuple[object, ...]]:
    file = str((bench.options.srf or _write_rupture(bench.scratch / "rupture.srf")).resolve())
    axis, record = {"start": -27e3, "stop": 27e3, "count": 10}, {"time": {"start": 0, "stop": 40, "count": 801}}
    model = {"origin": {"latitude": 37.84, "longitude": -122.22}, "layers": CRUST}
    tiny = {"centre": [0, 0, 3800], "strike": 90, "dip": 90, "rake": 10, "length": 1e-3, "width": 1e-3, "m0": 1e17}
    tiny |= {"rupture_speed": 2400, "rise_time": 0.2, "hypocentre": {"along_strike": 5e-4, "down_dip": 0}}
    limits: list[tuple[str, Document, Document]] = [
        ("max_frequency: 2", {"max_frequency": 2}, {}),
        ("band: [0.1, 2]", {}, {"band": [0.1, 2]}),
    ]
    for name, limit, band in limits:
        common = {"model": model, "receivers": [{"grid": {"x": axis, "y": axis}}]}
        common["seismograms"] = record | band | {"quantity": "velocity"}
        documents = [common | {"sources": source} for source in ({"fault": tiny | limit}, {"file": file} | limit)]
        assert len(configured(documents[0]).events[0].sources) == 1
        point, fault = map(_seconds, documents)
        commands = [bench.solve(bench.write(document)).cpu for document in documents]
        yield name, point, fault, fault / point, *commands, commands[1] / commands[0]


def _row_in_3d(random: np.random.Generator) -> tuple[object, ...]:
    """A rectangle under a lens, by the fan: the way that shares its work, against its points one by one."""
    strike, dip, rake = random.uniform((0, 30, -180), (360, 90, 180)).tolist()
    fault = {"centre": [0, 0, 2500], "strike": strike, "dip": dip, "rake": rake, "length": 300, "width": 200}
    fault |= {"slip": 0.01, "rupture_speed": 1400, "rise_time": 0.05}
    lens = {
        "center": random.uniform((-400, -400, 800), (400, 400, 1600)).tolist(),
        "sigma": 700,
        "amplitude": -0.05,
    }
    document = {
        "model": {"layers": CRUST[:1], "anomalies": [lens]},
        "sources": [{"fault": fault}],
        "receivers": [{"position": [*place, 0]} for place in random.uniform(-900, 900, (4, 2)).tolist()],
        "seismograms": {"time": {"start": 0, "stop": 2.5, "count": 251}, "band": [4, 10]},
        "solver": {"launch": "fan"},
    }
    config = configured(document, "velocity")
    (event,) = config.events
    singles = [replace(config, events=(replace(event, sources=(point,)),)) for point in event.sources]
    run(singles[0])  # compiles
    start, (launch,) = time.process_time(), launches(config)
    shared, middle = run_alone(launch).traces[0], time.process_time()
    apart = sum(map(run, singles))
    seconds = middle - start, time.process_time() - middle
    return len(event.sources), launch.settings["points"], *seconds, 100 * worst(shared, apart)


def report(bench: Bench) -> None:
    random, draws = np.random.default_rng(bench.options.fault_seed), range(bench.options.fault_draws)
    with one_blas_thread():
        columns = "to 2 Hz by", "one point, s", "729 points, s", "ratio", "whole command: one, s", "729, s", "ratio"
        table("An SRF file on 100 stations, in CPU time", columns, _time_rows(bench))
        headings = "points", "way", "shared, s", "one by one, s", "worst receiver's difference, %"
        table("A rectangle in a 3-D model on 4 stations", headings, [_row_in_3d(random)])
        rows = [(len(draws), 100 * max(_offset_error(random) for _ in draws))]
        table("The static offset against Okada's", ("rectangles", "worst receiver, %"), rows)
        errors = (
            (name, *(100 * np.max([_gradient_errors(random, three_d) for _ in draws], axis=0)).tolist())
            for name, three_d in (("planewave, three layers", False), ("fan, a lens", True))
        )
        table(
            "Against differences of displacement: the worst receiver, %",
            ("launch", "strain", "rotation", "pressure", "das"),
            errors,
        )


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--srf", type=Path, help="a rupture near 37.84°N 122.22°W, in place of the made-up one")
    parser.add_argument("--fault-seed", type=int, default=0, help="of the random faults and fibres")
    parser.add_argument("--fault-draws", type=int, default=4, help="how many of each kind")


if __name__ == "__main__":
    parser = command_line(__doc__)
    add_options(parser)
    run_benchmark(report, parser)

"""Runs in MSNoise's environment: `peer_worker.py TASK JSON` prints one line of JSON."""

import json
import sys
import time

import numpy as np


def correlate(archive, responses, rate_hz, band_hz, max_lag_s):
    """Time `msnoise compute_cc` on an SDS tree. Its functions go to STACKS."""
    from msnoise import api, s000installer, s002populate_station_table, s01scan_archive, s02new_jobs
    from msnoise import s03compute_no_rotation as compute_cc

    s000installer.main(tech=1)
    session = api.connect()
    settings = {
        "data_folder": archive,
        "data_structure": "SDS",
        "enddate": "2100-01-01",
        "components_to_compute": "ZZ",
        "components_to_compute_single_station": "ZZ",
        "cc_sampling_rate": rate_hz,
        "maxlag": max_lag_s,
        "corr_duration": 3600,
        "preprocess_lowpass": band_hz[1],
        "windsorizing": -1,
        "remove_response": "Y",
        "response_format": "inventory",
        "response_path": responses,
    }
    for name, value in settings.items():
        api.update_config(session, name, str(value))
    low_hz, high_hz = band_hz
    api.update_filter(session, 1, low_hz, low_hz, high_hz, high_hz, 0, 5, 2, True)
    s002populate_station_table.main()
    s01scan_archive.main(init=True, threads=1)
    s02new_jobs.main(init=True)
    began_s = time.process_time()
    compute_cc.main()
    return time.process_time() - began_s


def stretch(file, rate_hz, lag_s, reference_days, steps):
    """Time its matrix of stretched references, and the search that its `main` makes of it."""
    from msnoise.stretch import stretch_mat_creation

    pairs, began_s, found = np.load(file), time.process_time(), []
    away_s = np.abs(np.arange(pairs.shape[2]) - pairs.shape[2] // 2) / rate_hz
    for days in pairs * ((away_s >= lag_s[0]) & (away_s <= lag_s[1])):
        stretched, factors = stretch_mat_creation(days[:reference_days].mean(axis=0), 0.03, steps)
        fits = [[np.corrcoef(day, each)[0, 1] for each in stretched] for day in days]
        found.append((100 * (factors[np.argmax(fits, axis=1)] - 1)).tolist())
    return time.process_time() - began_s, found


if __name__ == "__main__":
    answer = {"correlate": correlate, "stretch": stretch}[sys.argv[1]](**json.loads(sys.argv[2]))
    print("\n" + json.dumps(answer))

"""Finding earthquakes.

STA/LTA: `sta_lta`. Network coincidence: `coincidence`. The LP picker: `dual_band`. Template
matching: `matched_filter`, with its threshold in `whitening`. One event from many detections:
`association`. Preparing samples: `screening`, `filters` and `resampling`.
"""

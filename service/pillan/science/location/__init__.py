"""Where a source lies.

From envelopes: `envelope_location`. From picks: `pick_location`. Automatic picks: `onsets` (AIC)
and `phase_picker`. Travel times: `travel_times`, with `layered_rays` in 1-D and `eikonal` in 3-D.
"""

"""The detectors that need no template, one to a module. `pillan.pipeline.triggering` lists them."""

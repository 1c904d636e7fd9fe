"""The methods. Arrays and plain values in and out: no file, database, clock or settings.

Each package's docstring says which of its modules holds which method. Four studies set the
defaults, and are cited by their volcano:

- Llaima: Lamb et al., "Persistent shallow micro-seismicity at Llaima volcano, Chile".
- Akutan: Song, Tan and Roman, "Deep long-period earthquakes at Akutan Volcano are more directly
  related to magmatic processes than volcano-tectonic earthquakes".
- Turrialba: Eyre et al. (2015), "A brittle failure model for long-period seismic events".
- Láscar: "Temporal seismic wave velocity variations at Láscar volcano". Its dv/v is in `noise`.
"""

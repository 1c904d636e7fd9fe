"""Relocation by `double_difference`, with cross-correlation `lags` and `bootstrap` errors."""

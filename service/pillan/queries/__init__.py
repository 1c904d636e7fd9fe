"""What every query stands on: selection, paging and rounding."""

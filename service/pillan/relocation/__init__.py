"""Double-difference relocation. The methods are in `pillan.science.relocation`."""

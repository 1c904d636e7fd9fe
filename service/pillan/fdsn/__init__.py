"""Events, stations and waveforms as other observatories' programs ask for them."""

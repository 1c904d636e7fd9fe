"""Work on templates: making, reviewing and scanning them."""

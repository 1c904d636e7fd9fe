"""Work on families: consolidating, stacking again, and finding them in dense swarms."""

"""Events, their locations and their edits."""

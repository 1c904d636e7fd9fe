"""Where a source lies: travel times, envelope and pick location, and relocation."""

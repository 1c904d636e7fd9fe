"""Rolling buffers and the detection stages, shared by live and stored data."""

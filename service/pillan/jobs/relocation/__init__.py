"""`pillan relocate`: double difference on stored events, or on a hypoDD run."""

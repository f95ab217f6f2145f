"""The exactly-once worker: its group, its partitions, their state and their recovery."""

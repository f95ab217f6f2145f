"""Kafka: clients, topics and the exactly-once worker. Only this package imports aiokafka."""

-- True for an event from Kafka, which an import may not withdraw. Null for the others, and for those stored earlier.
ALTER TABLE events ADD from_kafka boolean;

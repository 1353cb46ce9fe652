"""The stored form of a sweep: schema, writer and reader."""

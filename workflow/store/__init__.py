"""The database: connections, the schema, and trials in and out of it."""

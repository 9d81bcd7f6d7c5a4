"""Verifying a log, and carrying it out of a database and into another."""

"""The sampling laws of statistics, derived from the data model."""

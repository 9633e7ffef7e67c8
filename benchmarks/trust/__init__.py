"""How often the checker accuses a right formula or an honest table, and how often it catches and repairs a typo."""

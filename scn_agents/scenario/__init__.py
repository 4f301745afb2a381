"""What the user describes: the schema, loading, and demand tables."""

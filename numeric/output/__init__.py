"""Documents, exported code and saved results."""

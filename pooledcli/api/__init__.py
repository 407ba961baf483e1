"""The public functions. They check their input, and take and return plain data."""

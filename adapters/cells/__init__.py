"""Getting at what a file holds: archives, tables and XML."""

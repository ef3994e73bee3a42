"""Reading and heavy work: here, in processes or on a cluster."""

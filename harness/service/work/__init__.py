"""What a job does, in its own confined process."""

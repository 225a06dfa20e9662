"""The last run's graph and labels, in a form that is changed in place and read on demand."""

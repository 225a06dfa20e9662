"""The Docker image, built and run with no Docker engine. `make image` runs what is here."""

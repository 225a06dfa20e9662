"""Answers before the change: what a plan would do, and which links to build."""

"""Scheduled retraining: find the corpus parts, train a new version, and move `latest`."""

"""The digest: what happened on one day, on one screen."""

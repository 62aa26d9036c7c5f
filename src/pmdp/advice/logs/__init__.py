"""Read a log, or a till's export, in the order in which things happened."""

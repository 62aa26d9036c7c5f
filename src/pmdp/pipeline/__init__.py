"""The config, the stored formats, and the steps that the workflow's rules call."""

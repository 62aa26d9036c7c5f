"""The functions that the workflow's rules call. Each takes the results folder first."""

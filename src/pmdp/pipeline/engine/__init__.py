"""Run the steps under Snakemake, and rerun those that are out of date."""

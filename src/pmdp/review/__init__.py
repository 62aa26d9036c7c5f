"""Judge finished results: `pmdp verify` and `pmdp compare`."""

"""`python -m pmdp` is the `pmdp` command."""

from pmdp.cli import main

main()

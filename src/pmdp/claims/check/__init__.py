"""The answer of `pmdp check`: what the audit finds, as a record and in words."""

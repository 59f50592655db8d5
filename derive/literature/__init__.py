"""Published formulas and tables, their errata, and the comparison with ours.

No derivation imports this package. `verification` gathers all checks, and `comparison` says what
one is. By paper:

- Kudoh, Takagi and Hashida: symmetric_formulas as printed, symmetric_checks, conjectures, and the
  tables of findings
- Choudhury and Whitt: distributions
- Sidi, Levy and Fuhrmann: routed_customers
- Boxma, Bruin and Fralix: scheduling
- Bertsimas and Mourtzinou: routed_servers
"""

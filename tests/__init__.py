"""A regular package, so that it wins over the package `tests` that Ciw installs."""

"""From formulas to Python and LaTeX text, through the Jinja files in templates/."""

"""From formulas to Python and LaTeX text, through the Jinja files in templates/.

render       the one place where a template becomes text
symmetric/   the module and the LaTeX of N identical queues, for one N
every_n/     the same for the formula in which N is a symbol
general/     the same for a model with names
notation     sums, products and fractions, spelled in LaTeX or in Python
typeset      how wide a piece of LaTeX prints
lettering    users' text and names in LaTeX
equations    the listing of `derive equations`
tables       tables as a LaTeX document
pdf          runs pdflatex
"""

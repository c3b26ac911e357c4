"""Present and store the results of the tests.

- result.py: the result class that the tests share.
- summary.py: the reports, as text, HTML and LaTeX.
- latex.py: escaping and tables for pdflatex.
- drawing.py: the plots.
- storage.py: the format of pickled results.
"""

"""What every part needs: argument checks, formulas, files, Chebyshev calculus, memory."""

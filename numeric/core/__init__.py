"""What every other folder uses: arrays, errors, files, progress, plots and Chebyshev panels."""

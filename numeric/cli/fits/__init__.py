"""What `maintmath fit` does with a model file and its records. `estimation.fit_file` is the way in."""

"""Lives on arrays: their functions, moments, quantiles and samples."""

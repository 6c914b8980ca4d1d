"""MLflow, as a view of run folders. Only the uploader and `mabc ui` import it."""

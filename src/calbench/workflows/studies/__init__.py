"""Statistical studies of tables and of stored sweeps, and budgets of model files."""

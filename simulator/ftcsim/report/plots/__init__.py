"""The plots. Importing one loads matplotlib, so pages do that only when they draw."""

"""Studies, built from runs and statistics: critical points, gradients and fits."""

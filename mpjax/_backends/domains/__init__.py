"""One path of a large crystal across all lanes and cores."""

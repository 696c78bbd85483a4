"""The search that follows the paper's stages. Read `population`, then `anneal`, then `moves`."""

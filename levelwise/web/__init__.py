"""The portfolio page: rendered by the API, behind its token, with nothing from the network."""

"""The Django project: pages, the live diagram, the API and the commands that serve them."""

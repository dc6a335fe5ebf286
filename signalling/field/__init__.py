"""The world outside: real equipment, radio, and the links to them."""

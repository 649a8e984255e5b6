"""The simulations of the Learn page, and the glossary."""

"""The parts of each page. The scripts in the top folder ``pages`` put them together."""

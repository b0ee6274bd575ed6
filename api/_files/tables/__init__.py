"""From cells to named columns, and the tables that describe examples or vertices."""

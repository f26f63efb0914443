"""Input file to frozen dataclasses. Units and checks end here."""

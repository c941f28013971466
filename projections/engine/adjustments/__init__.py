"""The guidebooks' adjustments, a module for each kind."""

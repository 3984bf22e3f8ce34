"""Made-up oceans, for learning and testing."""

"""The report's sections. Every sentence with a conclusion in it is computed from the figures."""

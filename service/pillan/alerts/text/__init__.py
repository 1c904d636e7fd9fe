"""Every sentence of an alert, in each language, made from its facts."""

"""The facts that an alert states: its causes and its notes. Sentences are made from them."""
